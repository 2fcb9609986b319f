from decimal import Decimal

import pytest
from hypothesis import given
from hypothesis import strategies as st

from engine.basics.prices import SCALE
from engine.basics.ticks import TickTable, mifid_table
from fwbsim.bots import Instrument, Quote

AWKWARD = TickTable([(0, SCALE * 3 // 10), (SCALE, SCALE * 7 // 10), (5 * SCALE, 2 * SCALE)])


@given(st.sampled_from([mifid_table(1), mifid_table(6), AWKWARD]), st.integers(0, 30_000))
def test_prices_are_rounded_as_the_venue_rounds_them(table, thousandths):
    rows = tuple((Decimal(start) / SCALE, Decimal(tick) / SCALE) for start, tick in table.rows)
    instrument, price = Instrument(isin="X", ticks=rows), Decimal(thousandths) / 1000
    assert instrument.round_down(price) * SCALE == table.round_down(int(price * SCALE))
    assert instrument.round_up(price) * SCALE == table.round_up(int(price * SCALE))


@pytest.mark.parametrize(
    ("keys", "quantity"),
    [
        ({}, 101),
        ({"round_lot": 50}, 150),
        ({"minimum_quantity": 500}, 500),
        ({"percent_quoted": True}, 10_051),
    ],
)
def test_the_quantity_for_a_value_is_rounded_up(keys, quantity):
    assert Instrument(isin="X", **keys).quantity_for(20_000, Decimal(199)) == quantity


def test_a_float_is_no_price():
    with pytest.raises(TypeError, match="give prices as Decimal"):
        Quote(199.9, 1, Decimal(200), 1)
