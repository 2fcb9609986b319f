from datetime import date, datetime
from decimal import Decimal

import pytest

from gateway import typed


@pytest.mark.parametrize(
    ("text", "value"),
    [
        *[(text, "199.5") for text in ("199,50", "199.50", " 199,5 €", "EUR 199.50", "199,5euro")],
        *[(text, "1234.5") for text in ("1.234,50", "1,234.50", "1\xa0234,5", "1'234.5")],
        *[(text, "1000000") for text in ("1.000.000", "1,000,000", "1 000 000", "1E+06")],
        ("200,-", "200"),
        ("0,500", "0.5"),
        ("1234.567", "1234.567"),
        ("1 234,567", "1234.567"),
        ("1,234E+03", "1234"),
        ("\u22122,5", "-2.5"),
        ("\u200e200\u200f", "200"),
    ],
)
def test_a_number_is_read_in_either_language(text, value):
    assert typed.number(text, unit="EUR") == Decimal(value)


@pytest.mark.parametrize(
    "text", ["", ",", "1.2.3", "12,34,567", "1 00", "20 0000", "1.000 000", "20k", "NaN", "1_000"]
)
def test_what_is_no_number_is_refused(text):
    with pytest.raises(ValueError, match="is not a number"):
        typed.number(text)


@pytest.mark.parametrize(
    ("text", "readings"),
    [("1.000", ("1", "1000")), ("199,500", ("199.5", "199500")), ("1,234", ("1.2340", "1234"))],
)
def test_an_ambiguous_number_names_two_readings_that_are_not(text, readings):
    with pytest.raises(typed.Ambiguous, match=f"as {readings[0]} or as {readings[1]};") as raised:
        typed.number(text)
    assert raised.value.readings == readings
    assert {typed.number(r) for r in readings} == {typed.number(text, mark) for mark in ".,"}


def test_another_currency_is_refused():
    assert typed.split_unit("$200") == ("200", "USD")
    with pytest.raises(ValueError, match="is in USD, but must be in EUR"):
        typed.number("$200", unit="EUR")


@pytest.mark.parametrize("text", ["20.000", "20,000", "20 000", "20000,00", "20.000 Stück"])
def test_a_count_has_no_thousandths(text):
    assert typed.whole(text) == 20_000


def test_a_count_is_ambiguous_where_its_sign_is_the_decimal_mark():
    assert typed.whole("20,000", mark=".") == 20_000
    with pytest.raises(typed.Ambiguous, match="as 20 or as 20000"):
        typed.whole("20.000", mark=".")
    with pytest.raises(ValueError, match="is not a whole number"):
        typed.whole("20,5")


def test_only_a_number_with_one_reading_shows_the_habit():
    texts = "199,5", "1,234.50 €", "1.000", "1.000.000", "7", "x"
    assert [typed.decimal_mark(text) for text in texts] == [",", ".", None, None, None, None]


@pytest.mark.parametrize(
    ("wkn", "isin"),
    [("716460", "DE0007164600"), ("basf11", "DE000BASF111"), ("WKN A1E WWW", "DE000A1EWWW0")],
)
def test_a_german_isin_holds_its_wkn(wkn, isin):
    assert typed.isin_of(wkn) == isin
    assert typed.wkn_of(isin) == typed.identifier(wkn)
    assert typed.isin(f"{isin[:2].lower()} {isin[2:5]}-{isin[5:]}") == isin


@pytest.mark.parametrize(
    "text",
    [
        "2030-03-18",
        "20300318",
        "18.3.30",
        "18/03/2030",
        "3/18/2030",
        "18. März 2030",
        "Mar 18, 2030",
    ],
)
def test_a_day_is_read_in_either_language(text):
    assert typed.day(text) == typed.day(f"{text} 00:00") == date(2030, 3, 18)


def test_day_and_month_that_could_be_swapped_are_ambiguous():
    assert typed.day("01/02/2030", day_first=False) == date(2030, 1, 2)
    with pytest.raises(typed.Ambiguous, match="2030-02-01 09:00:00 or as 2030-01-02 09:00:00"):
        typed.moment("01/02/2030 9:00")


@pytest.mark.parametrize(
    "text", ["2016-03-18T17:30", "18.03.2016, 17:30", "3/18/16 5:30 PM", "17.30 Uhr", "17:30:00"]
)
def test_a_moment_is_read_in_either_language(text):
    assert typed.moment(text, today=date(2016, 3, 18)) == datetime(2016, 3, 18, 17, 30)


@pytest.mark.parametrize("text", ["25:00", "17", "31.02.2016 10:00", "soon"])
def test_what_is_no_moment_is_refused(text):
    with pytest.raises(ValueError, match="is not a"):
        typed.moment(text, today=date(2016, 3, 18))
