"""A user's own table, with the configuration's keys as columns."""

from datetime import date
from decimal import Decimal
from random import Random

import pytest

from gateway.config.listing import read_rows
from gateway.instrument_files import InstrumentFileError, select, sheet

SAP, BUND = "DE0007164600", "DE0001102580"
CLEAN = f"""\
isin,name,reference_price,tick,maximum_quantity,designated_sponsors,percent_quoted,maturity
{SAP},Müller & Söhne,1234.5,mifid_6,1000000,A#B,false,
{BUND},Bund,99.125,0.0001,,,true,2032-02-15
"""
EXPECTED = [
    {
        "isin": SAP,
        "name": "Müller & Söhne",
        "reference_price": Decimal("1234.5"),
        "tick": "mifid_6",
        "maximum_quantity": 1_000_000,
        "designated_sponsors": ["A", "B"],
        "percent_quoted": False,
    },
    {
        "isin": BUND,
        "name": "Bund",
        "reference_price": Decimal("99.125"),
        "tick": Decimal("0.0001"),
        "percent_quoted": True,
        "maturity": date(2032, 2, 15),
    },
]
GERMAN = f"""\
Meine Werte;;;;;;;
;;;;;;;
ISIN;Name;Reference Price;Tick;Maximum Quantity;Designated Sponsors;Percent Quoted;Maturity
{SAP};Müller & Söhne;1.234,50 €;mifid_6;1.000.000;A, B;FALSCH;
{BUND};Bund;99,125;1,00E-04;;;WAHR;15.02.2032
;;;;;;;
"""
ENGLISH = f"""\
isin,name,reference_price,tick,maximum_quantity,designated_sponsors,percent_quoted,maturity,,
{SAP},"Müller & Söhne","1,234.50",mifid_6,1E+06,"A,B",FALSE,,,
{BUND},Bund,99.125,1.00E-04,,,TRUE,2/15/2032 0:00,,
"""
SAVED = {
    "clean": CLEAN,
    "byte-order mark and CRLF": CLEAN.replace("\n", "\r\n").encode("utf-8-sig"),
    "Unicode text": CLEAN.replace(",", "\t").encode("utf-16"),
    "German spreadsheet": GERMAN.encode("cp1252"),
    "English spreadsheet": ENGLISH,
    "month by name": CLEAN.replace("2032-02-15", "15-Feb-32"),
    "pasted from a page": CLEAN.replace("Müller ", "Mu\u0308ller\xa0"),
    "with notes": CLEAN.replace("\n", ",# Name\n"),
    "header as a comment": "# " + CLEAN,
    "with a note on the ISIN": "# isin," + CLEAN.replace("\nDE", "\nold,DE"),
    "separator hint": "sep=|\n" + CLEAN.replace(",", "|"),
    "typed with spaces": CLEAN.replace(",", " , ").replace(SAP, SAP.lower()).replace("\n", "\n\n"),
    "each line in one cell": "".join(
        f'"{line}",,\n' for line in CLEAN.replace(",", ";").splitlines()
    ),
}


@pytest.mark.parametrize("how", SAVED)
def test_it_reads_the_same_however_it_was_saved(read, how):
    assert [row.values for row in read(SAVED[how])] == EXPECTED


def test_a_row_knows_its_line_and_cells_and_can_name_a_keys_column(read):
    row = read(GERMAN)[1]
    assert (row.line, row.columns["Tick"]) == (5, "1,00E-04")
    assert str(row.error("tick", "no")).endswith("list.csv, line 5, column 4 ('Tick'): no")
    assert str(row.error("model", "no")).endswith("list.csv, line 5: model: no")


def test_seeded_books_may_have_decimal_commas(read):
    (row,) = read(f"isin;bids\n{SAP};500@199,95#300@199,9")
    assert row.values["bids"] == ["500@199.95", "300@199.9"]


@pytest.mark.parametrize(
    ("separator", "cell", "other", "price"),
    [
        (",", "1.234", "5", "1.234"),
        (";", "1,234", "5", "1.234"),
        (";", "1.234", "5,5", "1234"),
        (";", "1.234", "5.5", "1.234"),
        (",", '"1,234"', "5.5", "1234"),
        (";", "1 234,5", "5", "1234.5"),
        (";", "1'234.5", "5", "1234.5"),
    ],
)
def test_three_digits_after_a_mark_follow_the_files_other_numbers(
    read, separator, cell, other, price
):
    text = "isin|reference_price\n{}|{}\n{}|{}".replace("|", separator)
    assert read(text.format(SAP, cell, BUND, other))[0].values["reference_price"] == Decimal(price)


@pytest.mark.parametrize(("other", "day"), [("13/01/2030", (2, 1)), ("01/13/2030", (1, 2))])
def test_a_date_with_slashes_follows_the_files_other_dates(read, other, day):
    rows = read(f"isin,maturity\n{SAP},01/02/2030\n{BUND},{other}")
    assert rows[0].values["maturity"] == date(2030, *day)


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        (f"isin;tick\n{SAP};1.234", "line 2, column 2 ('tick'): '1.234' can be read in two ways"),
        (f"isin,maturity\n{SAP},01/02/2030", "in two ways, as 2030-02-01 or as 2030-01-02"),
        (f"isin,maturity\n{SAP},2030-02-30", "line 2, column 2 ('maturity'): '2030-02-30' is no"),
        (f"isin,round_lot\n{SAP},NaN", "line 2, column 2 ('round_lot'): 'NaN' is not a number"),
        (f"isin;tick\n{SAP};01. Mai", "'01. Mai' is a number that a spreadsheet took for a date"),
        (f"isin,midpoint\n{SAP},maybe", "column 2 ('midpoint'): 'maybe' is neither true nor"),
        (f"isin,bids\n{SAP},500", "column 2 ('bids'): '500' is not a list of quantities"),
        ("isin,symbol\nDE123,X", "line 2, column 1 ('isin'): 'DE123' is not an ISIN"),
        ("isin,symbol\n,X", "line 2, column 1 ('isin'): the ISIN is missing"),
        (f"isin,currency\n{SAP},\n{SAP},eur", f"line 3, column 1 ('isin'): {SAP} in EUR is alre"),
        (f"isin,tick\n{SAP},0,5", "line 2, column 3: a cell beyond the header's 2 columns"),
        (f"isin,tick\n{SAP},1\n{BUND}", "line 3, column 2 ('tick'): the row ends before this"),
        (f'isin,name\n{SAP},"SAP\n{BUND},Bund"', "line 2, column 2 ('name'): a cell that opens"),
        (f'isin,name\n{SAP},"SAP', "line 2, column 2 ('name'): a cell that opens"),
        (f"isin,refrence_price\n{SAP},1", "line 1, column 2 ('refrence_price'): this is no instr"),
        (f"isin,tick,Tick\n{SAP},1,2", "line 1, column 3 ('Tick'): column 2 has the same name"),
        (f"isin,,tick\n{SAP},1,2", "line 2, column 2: the header gives this column no name"),
        (f"{SAP},200", "list.csv: none of the first 50 lines is a header with an ISIN column"),
        ("", "list.csv: none of the first 50 lines"),
        ("isin,tick\n", "line 1: no instrument follows the header"),
        (b"PK\x03\x04", "list.csv: this is a ZIP archive or an Office file"),
    ],
)
def test_what_is_wrong_is_named_by_line_and_column(refusal, text, expected):
    assert expected in refusal(text)


def test_a_row_may_leave_out_last_cells_that_another_row_has_empty(read):
    assert [row.values for row in read(f"isin,tick\n{SAP},\n{BUND}")] == [
        {"isin": SAP},
        {"isin": BUND},
    ]


def test_ten_bad_rows_are_listed_at_once(refusal):
    lines = refusal("isin\n" + "bad\n" * 12).splitlines()
    assert [line.split(",")[1] for line in lines[:-1]] == [f" line {n}" for n in range(2, 12)]
    assert lines[-1] == "list.csv: more bad rows follow"


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("isin\n" + "x\n" * 100_001, "line 100002: more than the limit of 100,000 rows"),
        ("isin\n" + "x\n" * 300_000, "more than the limit of 100,000 rows"),
        ("isin\n" + "x" * 65_537, "line 2: longer than 65,536 characters"),
        ("isin" + ",x" * 1_000, "line 1: more than 1,000 columns"),
    ],
    ids=["rows", "lines", "line length", "columns"],
)
def test_limits(refusal, text, expected):
    assert expected in refusal(text)


def test_a_file_above_the_size_limit_is_refused(refusal, monkeypatch):
    monkeypatch.setattr(sheet, "MAX_BYTES", 100)
    assert "larger than the limit of 100 bytes" in refusal(CLEAN)


def test_a_missing_file_is_named(tmp_path):
    with pytest.raises(InstrumentFileError, match=r"nowhere\.csv: No such file"):
        read_rows(tmp_path / "nowhere.csv")


def test_a_filter_takes_keys_list_items_and_wildcards(read):
    rows = read(CLEAN)
    assert select(rows, {"Designated Sponsors": ["b"], "currency": ["EUR"]}) == rows[:1]
    assert select(rows, {"isin": ["DE00011*", "XS*"]}) == rows[1:]
    assert select(rows, {}) == rows


def test_a_filter_that_cannot_work_says_why(read):
    with pytest.raises(InstrumentFileError, match=r"no column 'nam'.*did you mean 'name'"):
        select(read(CLEAN), {"nam": ["x"]})
    with pytest.raises(InstrumentFileError, match=r"leaves no instrument; the rows have 'Bund'"):
        select(read(CLEAN), {"name": ["x"]})


def test_a_damaged_file_is_read_or_refused_but_never_crashes_the_reader(read):
    dice, outcomes = Random(8), set()
    for _ in range(400):
        text = list(dice.choice([CLEAN, GERMAN, ENGLISH]))
        for _ in range(dice.randint(1, 4)):
            text[dice.randrange(len(text))] = dice.choice([*',;.\n"\t#@/-eE09 ²', "", "E99"])
        try:
            outcomes.add(len(read("".join(text))))
        except InstrumentFileError:
            outcomes.add("refused")
    assert outcomes >= {2, "refused"}


def test_a_column_that_the_exchange_has_too_does_not_hide_the_others(read, caplog):
    (row,) = read(
        f"ISIN,Mnemonic,Ref Price,Ticksize,Lot,Sector,WKN\n{SAP},SAP,200,0.05,10,IT,716460"
    )
    assert row.values == {
        "isin": SAP,
        "symbol": "SAP",
        "reference_price": 200,
        "tick": Decimal("0.05"),
        "round_lot": 10,
        "wkn": "716460",
    }
    (warning,) = caplog.messages
    assert "line 1, column 6 ('Sector'): this column is not used" in warning


@pytest.mark.parametrize("separator", ",;\t")
@pytest.mark.parametrize("cell", ["1,000", "1.000", "1 000", "1.000 Stück"])
@pytest.mark.parametrize("header", ["maximum_quantity", "Max Qty"])
def test_a_quantity_has_no_thousandths(read, separator, cell, header):
    (row,) = read(f'isin{separator}{header}\n{SAP}{separator}"{cell}"')
    assert row.values["maximum_quantity"] == 1_000


@pytest.mark.parametrize("cell", ["000716460", "716460.0", "716.460", "716 460"])
def test_a_wkn_survives_a_spreadsheet(read, cell):
    assert read(f"isin,wkn\n{SAP},{cell}")[0].values["wkn"] == "716460"


def test_nor_has_it_under_the_exchanges_heading(read):
    (row,) = read(f"ISIN,Mnemonic,Maximum Order Quantity\n{SAP},SAP,1.000")
    assert row.values["maximum_quantity"] == 1_000


@pytest.mark.parametrize(
    ("cells", "values"),
    [
        ("$200,", {"currency": "USD"}),
        ("200 CHF,", {"currency": "CHF"}),
        ("£200,gbp", {"currency": "GBP"}),
        ("$200,CAD", {"currency": "CAD"}),
        ("200,€", {"currency": "EUR"}),
        ("200 %,", {"percent_quoted": True}),
    ],
)
def test_a_prices_unit_says_how_the_instrument_is_quoted(read, cells, values):
    (row,) = read(f"isin,reference_price,currency\n{SAP},{cells}")
    assert row.values == {"isin": SAP, "reference_price": 200, **values}


@pytest.mark.parametrize(
    ("header", "cells", "expected"),
    [
        ("reference_price,currency", "$200,EUR", "'$200' is in USD, but the instrument is in EUR"),
        ("reference_price,tick", "$200,£0.01", "'£0.01' is in GBP, but the instrument is in USD"),
        ("dynamic_range_percent", "2 €", "'2 €' is in EUR, but must be in %"),
        ("maximum_value", "2 %", "'2 %' is in %"),
        ("round_lot", "$5", "'$5' is in USD"),
        ("maximum_value", "20.500", "in two ways, as 20.5 or as 20500"),
        ("reference_price", "1.000", "in two ways, as 1 or as 1000"),
        ("maximum_quantity,tick", "1.000,0.5", "in two ways, as 1 or as 1000"),
    ],
)
def test_a_figure_that_may_mean_something_else_is_refused(refusal, header, cells, expected):
    text = refusal(f"isin,{header}\n{SAP},{cells}")
    assert text.startswith("list.csv, line 2, column") and expected in text


def test_a_file_of_another_kind_is_named(refusal):
    assert "this is a web page, not a list of instruments" in refusal("<!DOCTYPE html>\n<html>")
