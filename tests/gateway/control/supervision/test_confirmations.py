import pytest

from tests.support.supervised import order, refusal

PATH = "/api/confirmation-requests"


def cross(venue, log_on):
    """The Specialist fills the bids with a matching quote. Returns who may not apply."""
    specialist = log_on("SPEC1")
    specialist.request("U27", "55=SPEC|865=111")
    specialist.request("S", "117=q|55=SPEC|132=80|133=81|134=100|135=100|537=101")
    (trade,) = venue.trades()
    applicants = venue.get(f"/api/trades/{trade.id}/review")["applicants"]
    return {item["member"]: item["refusal"][:7] for item in applicants if item["refusal"]}


@pytest.mark.parametrize(
    ("answer", "barred"),
    [("confirm", {"BROKER1": "§ 31(5)"}), ("change", {"BROKER1": "§ 31(5)"}), ("silence", {})],
)
def test_confirming_or_changing_on_request_forfeits_an_application(venue, log_on, answer, barred):
    broker = log_on("BROKER1")
    order_id = int(order(broker, "a", "buy", 10, 90, "SPEC")[0][37])
    venue.post(PATH, order_id=order_id, specialist="SPEC1")
    assert f"order {order_id} (buy 10 at 90)" in broker.expect("B")[58]
    if answer == "confirm":
        venue.post(f"{PATH}/{order_id}/confirm", member="BROKER1")
    elif answer == "change":
        broker.request("G", "41=a|11=b|55=SPEC|54=1|38=10|40=2|44=89|60=<now>")
    assert [item["confirmed"] for item in venue.get(PATH)] == [bool(barred)]
    assert cross(venue, log_on) == barred
    assert venue.get(PATH) == []


def test_a_change_that_nobody_asked_for_forfeits_nothing(venue, log_on):
    broker = log_on("BROKER1")
    order(broker, "a", "buy", 10, 90, "SPEC")
    broker.request("G", "41=a|11=b|55=SPEC|54=1|38=10|40=2|44=89|60=<now>")
    assert cross(venue, log_on) == {}


def test_only_the_specialist_asks_and_only_the_asked_member_confirms(venue):
    here, elsewhere = (venue.buy(s, 10, 79, member="BROKER1").order.id for s in ("SPEC", "SIE"))
    assert "only the Specialist" in refusal(venue, PATH, order_id=here, specialist="BROKER2")[1]
    assert "Specialist model" in refusal(venue, PATH, order_id=elsewhere, specialist="SPEC1")[1]
    assert refusal(venue, PATH, order_id=99, specialist="SPEC1")[0] == 404
    assert "has not asked" in refusal(venue, f"{PATH}/{here}/confirm", member="BROKER1")[1]
    venue.post(PATH, order_id=here, specialist="SPEC1")
    assert refusal(venue, f"{PATH}/{here}/confirm", member="BROKER2")[0] == 403
