"""Deutsche Börse's allTradableInstruments file, of any year and after any spreadsheet."""

import csv
import io
import re
from datetime import date
from decimal import Decimal

import pytest

from engine.basics.prices import parse_price
from engine.basics.ticks import mifid_table
from gateway.config.listing import read_rows
from gateway.instrument_files import select

TITLE = "Market:;XETR\nDate Last Update:;02.05.2019\n"
TICKS = "Tick Size 1;Upper Price Limit Max;Tick Size 2;Upper Price Limit 2;Tick Size 3"
# The headings of 2019: another name for the product's status, and no Currency.
OLDER = f"""{TITLE}\
Market Segment Status;Instrument Status;instrument;ISIN;Mnemonic;Instrument Type;{TICKS};\
Settlement Currency;Minimum Iceberg Total Volume;BEST eligible
active;active;ALPHA DL-,01;US0000000011;ALP;CS;0.001;10;0.005;9999999999.9999;;USD;10000.00000000;N
published;active;BETA;DE0000000025;BET;SR;0.01;500;;;;EUR;10000.00000000;N
"""
FRANKFURT = """Market:;XFRA
ISIN;Instrument Status;Trading Model Type;Instrument Type;Unit of Quotation;Specialist Member ID;\
Specialist;Underlying;Maturity Date;Minimum Tradable Unit;Settlement Currency;Currency
XS0000000017;Active;ContinuousAuctionSpecialist;BOND;Percent;SPEFR;A BANK;;2031-05-04;1000;EUR;USD
DE0000000025;Active;ContinuousAuctionIssuer;WAR;Shares;ISSFR;B BANK;DE0007164600;;0.001;EUR;EUR
DE0000000033;Inactive;ScheduledIntradayAuction;FUN;Shares;;;;;;EUR;
"""


@pytest.fixture(scope="module")
def path(shared):
    return shared / "outside/deutsche-boerse/t7-xetr-allTradableInstruments.csv"


@pytest.fixture(scope="module")
def rows(path):
    return read_rows(path)


def comparable(rows):
    return [
        {**row.values, "tick": (row.values["tick"].rows, row.values["tick"].highest)}
        for row in rows
    ]


def test_every_row_of_the_exchanges_file_is_read(rows):
    assert [row.line for row in rows] == list(range(4, 4388))
    assert len({row.values["instrument_id"] for row in rows}) == 4384
    assert sum(row.values["suspended"] for row in rows) == 4


def test_a_share_has_the_figures_of_its_row(rows):
    (sap,) = select(rows, {"Mnemonic": ["SAP"]})
    assert sap.values | {"tick": None} == {
        "isin": "DE0007164600",
        "wkn": "716460",
        "group": "DAX1",
        "currency": "EUR",
        "symbol": "SAP",
        "name": "SAP SE O.N.",
        "product_id": 52984,
        "instrument_id": 2505077,
        "security_type": "share",
        "model": "continuous",
        "suspended": False,
        "percent_quoted": False,
        "settlement_days": 2,
        "tick": None,
        "minimum_quantity": 1,
        "maximum_quantity": 2581025,
        "maximum_value": 438_000_000,
        "iceberg_minimum_value": 10_000,
        "iceberg_minimum_peak_value": Decimal("0.01"),
        "hidden_minimum_value": 650_000,
        "minimum_quote_size": 59,
        "maximum_spread_percent": 2,
        "dynamic_range_percent": 2,
        "static_range_percent": 3,
        "open_auction_book": False,
        "publish_surplus": True,
        "midpoint": True,
    }


@pytest.mark.parametrize("band", range(1, 7))
def test_the_rows_of_a_liquidity_band_share_that_bands_table(rows, band):
    (table,) = {row.values["tick"] for row in select(rows, {"Tick Size Band": [f"ESMA_LB{band}"]})}
    assert table.rows == mifid_table(band).rows


def test_filters_take_the_files_columns_and_our_keys(rows):
    assert len(select(rows, {"Instrument Type": ["ETN", "etc"]})) == 316 + 205
    assert len(select(rows, {"security_type": ["etp"]})) == 316 + 205
    assert len(select(rows, {"market segment": ["3"]})) == 603
    assert len(select(rows, {"currency": ["USD"]})) == 212


def spreadsheet(table, separator, mark, date_format):
    """Whatever looks like a number or a date becomes one, and every row gets the same length."""

    def saved(cell):
        if found := re.fullmatch(r"\d{4}-\d\d-\d\d", cell):
            return date.fromisoformat(found[0]).strftime(date_format)
        if re.fullmatch(r"\dE\d", cell) or cell in ("0.0001", "9999999999.9999"):
            return f"{float(cell):.2E}".replace(".", mark)
        if re.fullmatch(r"\d+(\.\d+)?", cell):
            return f"{Decimal(cell).normalize():f}".replace(".", mark)
        return {"10AM": "10:00 AM"}.get(cell, cell)

    text, width = io.StringIO(), max(map(len, table))
    padded = ([*map(saved, row), *[""] * (width - len(row))] for row in table)
    csv.writer(text, delimiter=separator).writerows(padded)
    return text.getvalue()


RESAVED = {
    "German": lambda table: spreadsheet(table, ";", ",", "%d.%m.%Y").encode("cp1252"),
    "English": lambda table: spreadsheet(table, ",", ".", "%m/%d/%Y").encode("utf-8-sig"),
    "no title": lambda table: spreadsheet(table[2:], "\t", ".", "%Y-%m-%d").encode("utf-16"),
    "split at commas": lambda table: "".join(";".join(row) + ",,\r\n" for row in table),
    "no empty last cells": lambda table: "\n".join(";".join(row).rstrip(";") for row in table),
    "other order": lambda table: "\n".join(";".join(reversed(row)) for row in table),
}


@pytest.fixture(scope="module")
def sample(path, rows):
    """Every fortieth row, and those whose mnemonic a spreadsheet changes."""
    lines = path.read_text().splitlines()
    awkward = select(rows, {"symbol": ["096", "3E1", "10AM"]})
    chosen = rows[::40] + [row for row in awkward if row not in rows[::40]]
    return [line.split(";") for line in lines[:3] + [lines[row.line - 1] for row in chosen]], chosen


@pytest.mark.parametrize("how", RESAVED)
def test_it_reads_the_same_after_a_spreadsheet(read, sample, how):
    table, expected = sample
    assert comparable(read(RESAVED[how](table))) == comparable(expected)


def test_a_file_of_an_earlier_year(read):
    alpha, beta = (row.values for row in read(OLDER))
    assert (alpha["name"], alpha["currency"], alpha["suspended"]) == ("ALPHA DL-,01", "USD", False)
    assert (beta["security_type"], beta["suspended"]) == ("other", True)
    prices = [parse_price(price) for price in ("9.999", "10", "10.001", "10.005", "500.01")]
    assert [alpha["tick"].admits(price) for price in prices] == [True, True, False, True, True]
    assert [beta["tick"].admits(price) for price in prices] == [False, True, False, False, False]


def test_a_file_of_boerse_frankfurt(read):
    bond, warrant, fund = (row.values for row in read(FRANKFURT))
    assert bond == {
        "isin": "XS0000000017",
        "currency": "USD",
        "suspended": False,
        "model": "specialist",
        "specialist": "SPEFR",
        "security_type": "bond",
        "percent_quoted": True,
        "maturity": date(2031, 5, 4),
        "round_lot": 1000,
    }
    assert (warrant["model"], warrant["quote_provider"]) == ("market_maker", "ISSFR")
    assert warrant["round_lot"] == 1 and "underlying" not in warrant
    assert (fund["model"], fund["currency"], fund["suspended"]) == ("auction", "EUR", True)


def test_a_column_with_one_of_our_keys_may_be_added_and_prevails(read):
    head = "ISIN;Mnemonic;Something New;reference_price;symbol\n"
    first, second = read(head + "DE0000000025;BET;x;12.5;OWN\nDE0000000033;GAM;x;;")
    assert first.values == {"isin": "DE0000000025", "symbol": "OWN", "reference_price": 12.5}
    assert second.values == {"isin": "DE0000000033", "symbol": "GAM"}


@pytest.mark.parametrize(
    ("old", "new", "expected"),
    [
        (";0.005;", ";abc;", "line 4, column 9 ('Tick Size 2'): 'abc' is not a number"),
        (";0.005;", ";;", "line 4, column 9 ('Tick Size 2'): '' is no tick"),
        (";0.005;", ";-1;", "line 4, column 9 ('Tick Size 2'): '-1' is negative"),
        (";0.001;", ";1;", "column 9 ('Tick Size 2'): '0.005' is finer than the tick for lower"),
        (";0.001;", ";0.000000001;", "column 7 ('Tick Size 1'): '0.000000001' has more than 8"),
        ("9999999999.9999", "5", "column 10 ('Upper Price Limit 2'): '5' is not above the price"),
        ("9999999999.9999", "99.999.999.999.999", "a spreadsheet has misread it"),
        (";USD;", ";1;", "line 4, column 12 ('Settlement Currency'): '1' is not a currency"),
        (";;;EUR;10000.00000000;N", "", "line 5, column 10 ('Upper Price Limit 2'): the row ends"),
        ("Upper Price Limit Max", "Other", "line 3, column 7 ('Tick Size 1'): the column 'Upper"),
        ("BEST eligible", "referenc_price", "line 3, column 14 ('referenc_price'): this is no"),
    ],
)
def test_a_bad_row_is_named_by_line_and_column(refusal, old, new, expected):
    assert expected in refusal(OLDER.replace(old, new))


def test_an_unknown_trading_model_is_refused(refusal):
    text = FRANKFURT.replace("ScheduledIntradayAuction", "Lottery")
    assert "line 5, column 3 ('Trading Model Type'): 'Lottery' is no trading model" in refusal(text)


def test_doubtful_values_are_read_with_a_warning(read, caplog):
    alpha, beta = read(OLDER.replace(";ALP;CS;", ";3-Jun;NEW;").replace("published", "resting"))
    assert "symbol" not in alpha.values and alpha.values["security_type"] == "other"
    assert beta.values["suspended"]
    assert [message.partition("list.csv, ")[2] for message in caplog.messages] == [
        "line 4, column 5 ('Mnemonic'): a spreadsheet has made '3-Jun' of the mnemonic, so there "
        "is no symbol",
        "line 4, column 6 ('Instrument Type'): the type 'NEW' is unknown, and read as other",
        "line 5, column 1 ('Market Segment Status'): the status 'resting' is unknown, and read as "
        "suspended",
    ]
