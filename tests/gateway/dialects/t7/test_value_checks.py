"""Group 1868: price reasonability, and a member's maximum value and quantity."""

import pytest

from tests.support.line import expect
from tests.support.t7 import VENUE, T7Rig, order

LIMITED = VENUE.replace(
    '"102"] }', '"102"], maximum_order_quantity = 500, maximum_order_value = 50000 }'
)


def trading(keys="", config=LIMITED, sender="LF1"):
    rig = T7Rig(config.replace('symbol = "SAP"', f'symbol = "SAP"\n{keys}'))
    return rig.trading(sender, {1408: "14.1"})


def checked(terms, *checks):
    """`checks` are the types, or with `:action` where that is not 1."""
    entries = [f"1869={check}:1".split(":")[:2] for check in checks]
    group = "|".join(f"{kind}|1870={action}" for kind, action in entries)
    usual = "1868=2|1869=1|1870=0|1869=2|1870=1"
    return order("a", terms).replace(usual, f"1868={len(checks)}|{group}")


@pytest.mark.parametrize(
    ("keys", "terms", "bound"),
    [
        ("dynamic_range_percent = 2", "44=204", None),
        ("dynamic_range_percent = 2", "44=204.01", "at 200, a buy limit is at most 204"),
        ("dynamic_range_percent = 2", "54=2|44=195.99", "a sell limit is at least 196"),
        ("dynamic_range_percent = 2", "44=1", None),
        ("dynamic_range_percent = 2", "40=1", None),
        ("dynamic_range_percent = 2", "40=4|99=250|44=255", None),
        ("dynamic_range_percent = 2", "40=4|99=250|44=256", "at most 255"),
        ("dynamic_range_percent = 2\nreasonability_range_percent = 1", "44=203", "at most 202"),
        ("", "44=220", None),
        ("", "44=220.01", "at most 220"),
    ],
)
def test_a_limit_too_far_through_the_market_is_refused_on_request(keys, terms, bound):
    line = trading(keys)
    (answer,) = line.send("D", checked(terms, 1))
    if bound:
        assert bound in answer.check("j", "380=10001")[58]
        (answer,) = line.send("D", checked(terms, "1:0"))
    answer.check("8", "150=0")


def test_the_market_is_the_best_limit_opposite_and_a_replace_is_checked_too():
    line = trading("dynamic_range_percent = 2")
    line.rest("ask", "54=2|44=250")
    expect(line.send("D", checked("44=240", 1)), "8|150=0")
    expect(line.send("G", checked("41=a|44=255.01", 1)), "j|380=10001|372=G")


def test_without_any_price_the_check_refuses_unless_it_is_best_effort():
    line = trading(config=VENUE.replace("reference_price = 200, ", ""))
    expect(line.send("D", checked("44=5", 1)), "j|380=10001")
    expect(line.send("D", checked("44=5", "1:2")), "8|150=0")


def test_the_extended_check_applies_where_the_other_was_not_made():
    line = trading("reasonability_range_percent = 50\nextended_reasonability_range_percent = 20")
    expect(line.send("D", checked("44=241", "1:0")), "j|380=10023")
    expect(line.send("D", checked("44=241", 1)), "8|150=0")


@pytest.mark.parametrize(
    ("terms", "check", "text"),
    [
        ("44=100|38=501", 3, "BROKER's maximum is 500"),
        ("44=100|38=501", 2, "it is worth 50100"),
        ("40=1|38=251", 2, "it is worth 50200"),
    ],
)
def test_a_members_maximum_applies_on_request(terms, check, text):
    line = trading()
    (refusal,) = expect(line.send("D", checked(terms, check)), "j|380=210")
    assert text in refusal[58]
    expect(line.send("D", checked(terms, f"{check}:0")), "8|150=0")
    expect(trading(sender="OTHER").send("D", checked(terms, check)), "8|150=0")


def test_an_order_at_both_maximums_passes():
    expect(trading().send("D", checked("44=100|38=500", 1, 2, 3)), "8|150=0")
