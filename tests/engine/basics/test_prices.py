import pytest

from engine.basics.prices import format_price, parse_price
from engine.basics.ticks import TickTable, mifid_table
from tests.support.bench import price


@pytest.mark.parametrize(
    ("text", "plain"),
    [
        ("23.", "23"),
        ("023.50", "23.5"),
        (".5", "0.5"),
        ("0.00000001", "0.00000001"),
        ("-1.0", "-1"),
    ],
)
def test_prices_are_read_and_written_exactly(text, plain):
    assert format_price(parse_price(text)) == plain


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        *((text, "not a plain decimal") for text in ("", ".", "1e3", "nan", "1,5", " 1", "٣")),
        ("0.000000001", "8 decimal places"),
        ("10000000000", "10 digits"),
    ],
)
def test_what_is_no_price_says_why(text, cause):
    with pytest.raises(ValueError, match=cause):
        parse_price(text)


@pytest.mark.parametrize(
    ("limit", "ticks"),
    [
        ("0.05", "0.0005 0.0002 0.0001 0.0001 0.0001 0.0001"),
        ("0.1", "0.001 0.0005 0.0002 0.0001 0.0001 0.0001"),
        ("1", "0.01 0.005 0.002 0.001 0.0005 0.0002"),
        ("49.99", "0.2 0.1 0.05 0.02 0.01 0.005"),
        ("100", "1 0.5 0.2 0.1 0.05 0.02"),
        ("50000", "500 200 100 50 20 10"),
    ],
)
def test_rows_of_the_annex_to_regulation_2017_588(limit, ticks):
    found = [format_price(mifid_table(band).tick_at(price(limit))) for band in range(1, 7)]
    assert found == ticks.split()


def test_rounding_crosses_the_rows_of_a_table():
    table = TickTable([(0, price("0.03")), (price(1), price("0.3"))])
    assert table.round_up(price("0.995")) == price("1.2")
    assert table.round_down(price("1.1")) == price("0.99")
