"""Price files as they are published and saved."""

from datetime import date
from zoneinfo import ZoneInfo

import pytest

from engine.basics.calendar import to_frankfurt
from engine.basics.prices import format_price
from fwbsim.simulation.errors import SimulationError
from fwbsim.simulation.recordings.recording import read_recording

PUBLISHED = (
    "ISIN,Mnemonic,SecurityDesc,SecurityType,Currency,SecurityID,Date,Time,"
    "StartPrice,MaxPrice,MinPrice,EndPrice,TradedVolume,NumberOfTrades\n"
)
MEANT = ["2024-07-01 09:00 1234.5", "2024-07-01 09:01 1235"]


def bar(symbol, time, price):
    names = f'"DE{symbol:0>10}","{symbol}","A, B","Common stock","EUR",1'
    return f"{names},2024-07-01,{time},{price},{price},{price},{price},10,2\n"


@pytest.fixture
def read(tmp_path):
    def read(*texts, wanted=(), encoding="utf-8", zone=None, day=None):
        for number, text in enumerate(texts):
            (tmp_path / f"{number}.csv").write_text(text, encoding)
        options = {"zone": zone, "day": day, "usual_day": date(2024, 7, 1)}
        found = read_recording([tmp_path], wanted, bool(wanted), **options, warn=warnings.append)
        rows = (row for rows in found.days.values() for row in rows)
        return [
            f"{to_frankfurt(row.time):%Y-%m-%d %H:%M} {format_price(row.close)}" for row in rows
        ]

    read.warnings = warnings = []
    return read


@pytest.mark.parametrize(
    "text",
    [
        "time,price\n2024-07-01T09:00:00+02:00,1234.5\n2024-07-01T07:01:00Z,1235\n",
        "Kurse vom Montag\n\nDatum;Uhrzeit;Kurs;\r\n"
        "01.07.2024;09:00;1.234,50 €;\r\n1.7.24;9:01;1.235,00 €;\n;;;",
        'Price (EUR),Time (UTC)\n"1,234.50",2024-07-01 07:00\n"1,235.00",2024-07-01 07:01\n',
        "timestamp\tlast\n1719817200\t1234.5\n1719817260000\t1235\n",
        "09:00,1234.5\n09:01,1235\n",
        "Date,Close\n2024-07-01 09:01,1235\n2024-07-01 09:00,1234.5\n",
        "time,bid,ask\n9:00 am,1234,1235\n9:01 am,1234.5,1235.5\n",
        '"time;price"\n"09:00;1234.5"\n"09:01;1235"\n',
        ",time,open,high,low,close\n0,20240701-09:00:00,1234,1236,1233,1234.5\n1,09:01,1235,1235,1235,1235",
        PUBLISHED + bar("ABC", "07:00", 1234.5) + PUBLISHED + bar("ABC", "07:01", 1235),
    ],
)
@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_these_all_read_the_same(read, text, encoding):
    assert (read(text, encoding=encoding), read.warnings) == (MEANT, [])


@pytest.mark.parametrize("name", ["abc", "DE0000000ABC"])
def test_published_files_give_one_instrument_in_whatever_order_and_however_often(read, name):
    first = PUBLISHED + bar("XYZ", "07:00", 5) + bar("ABC", "07:00", 1234.5)
    files = PUBLISHED + bar("ABC", "07:01", 1235), PUBLISHED, first, "", first
    assert (read(*files, wanted=[name]), read.warnings) == (MEANT, [])


def test_a_time_zone_and_a_date_can_be_given(read):
    text = "time,price\n2024-07-01 03:00,1234.5\n2024-07-01 03:01,1235\n2024-07-02 03:00,1300"
    assert read(text, zone=ZoneInfo("America/New_York"), day=date(2024, 7, 1)) == MEANT


def test_disorder_a_gap_and_a_missing_price_are_told(read):
    minutes = [1, 0, *range(2, 15), *range(45, 60)]
    rows = read("time,price\n" + "".join(f"09:{m:02},{100 + m}\n" for m in minutes) + "10:00,")
    assert [row[14:16] for row in rows] == [f"{minute:02}" for minute in sorted(minutes)]
    disorder, missing, gap = read.warnings
    assert "0.csv, line 3: out of order" in disorder
    assert "line 32: no price" in missing
    assert "no prices from 2024-07-01 09:14:00 to 2024-07-01 09:45:00" in gap


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("a,b\nx,y", "is a header with a time and a price"),
        (PUBLISHED, "no prices, only a header"),
        ("time,price\n09:00,10\n09:01,1O", "line 3: 'price': '1O' is not a number"),
        ("time,price\n09:00,10\n09:01,0", "line 3: 'price': '0' is not a price"),
        ("time,price\n09:00,10\n25:01,10", "line 3: 'time': '25:01' is not a date and time"),
        ("time,price\n09:00,10,5\n09:01,10", "line 2: more cells than the 2 columns"),
        ("time;price\n09:00;1.234\n09:01;1.235", "can be read in two ways"),
        ("time,price\n01/02/2024 09:00,1\n01/02/2024 09:01,1", "can be read in two ways"),
        ("time,price\n09:00,85.71\n09:01,8572", "line 3: the price goes from 85.71 to 8572"),
        ("date,close\n2024-07-01,10\n2024-07-02,11", "only one price a day"),
        ("time,high,low,close\n09:00,9,11,10", "must lie between its low and high"),
        (PUBLISHED + bar("A", "07:00", 1) + bar("A", "07:00", 2), "line 3: another bar for"),
        (PUBLISHED + bar("A", "07:00", 1) + bar("B", "07:00", 2), "of A, B; choose one with"),
    ],
)
def test_a_fault_is_named(read, text, cause):
    with pytest.raises(SimulationError, match=cause):
        read(text)


def test_an_unknown_symbol_is_answered_with_those_that_there_are(read):
    with pytest.raises(SimulationError, match="no prices of SAB, but of SAP; did you mean SAP"):
        read(PUBLISHED + bar("SAP", "07:00", 1), wanted=["SAB"])


def test_rows_of_the_instrument_under_another_name_are_not_lost_in_silence(read):
    odd = bar("ABC", "07:02", 1236).replace("EUR", "USD")
    assert (
        read(
            PUBLISHED + bar("ABC", "07:00", 1234.5) + bar("ABC", "07:01", 1235) + odd,
            wanted=["ABC"],
        )
        == MEANT
    )
    assert "1 rows are of DE0000000ABC ABC USD" in read.warnings[0]
