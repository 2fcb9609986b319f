import pytest

from gateway.control import traffic
from gateway.session import Direction
from tests.support.supervised import order


@pytest.fixture
def listed(venue):
    start = venue.get("/api/messages", limit=1)["newest"]
    return lambda **query: venue.get("/api/messages", after=start, **query)["messages"][::-1]


def life(venue, **query):
    found = venue.get("/api/order-messages", **query)
    return [(m["session"], m["msg_type"], m["client_id"]) for m in found]


def test_a_message_is_shown_with_the_names_of_its_fields_and_values(venue, listed, log_on):
    order(log_on("BROKER1"), "a", "buy", 10, 199, more="453=1|448=X|447=D|452=3|9999=odd")
    (request,) = listed(msg_type="D")
    assert (request["name"], request["summary"]) == ("NewOrderSingle", "Buy 10 SAP at 199")
    fields = {f["tag"]: f for f in venue.get(f"/api/messages/{request['id']}")["fields"]}
    assert (fields[54]["name"], fields[54]["meaning"]) == ("Side", "Buy")
    assert (fields[453]["depth"], fields[448]["depth"]) == (0, 1)
    assert (fields[9999]["name"], fields[9999]["value"]) == (None, "odd")


def test_each_filter_narrows_the_traffic(venue, listed, log_on):
    order(log_on("BROKER1"), "a", "buy", 10, 199)
    order(log_on("BROKER2"), "b", "sell", 10, "201.005")

    def kinds(**query):
        return [message["msg_type"] or message["name"] for message in listed(**query)]

    assert kinds(session="BROKER1", heartbeats=False) == ["Connect", "A", "A", "D", "8"]
    assert kinds(session="BROKER1", direction="in") == ["A", "D", "1"]
    assert kinds(msg_type="D, 8", limit=3) == ["8", "D", "8"]
    assert [(m["client_id"], m["rejection"]) for m in listed(text="|54=2|")] == [
        ("b", False),
        ("b", True),
    ]


def test_a_password_is_neither_shown_nor_found(venue, listed, log_on):
    log_on("BROKER2")
    (logon,) = listed(msg_type="A", direction="in")
    detail = venue.http.get(f"/api/messages/{logon['id']}").text
    assert "|554=***|" in logon["text"] and "sesame" not in detail
    assert listed(text="554=open") == []


def test_an_order_is_followed_through_its_changes_and_refusals(venue, listed, log_on):
    broker, other, _ = log_on("BROKER1"), log_on("BROKER2"), log_on("BROKER1-COPY")
    (accepted,) = order(broker, "a", "buy", 10, 199)
    order(other, "a", "buy", 10, 198)
    change = "55=SAP|54=1|38=10|40=2|60=<now>"
    broker.request("G", f"11=b|41=a|{change}|44=199.5")
    broker.request("G", f"11=c|41=b|{change}|44=199.555")
    broker.request("G", "11=d|41=b|55=SAP|54=1|38=ten|40=2|60=<now>")
    venue.sell("SAP", 10, "199.5")
    whole = life(venue, order_id=accepted[37])
    assert [entry[1:] for entry in whole if entry[0] == "BROKER1"] == [
        *[("D", "a"), ("8", "a"), ("G", "b"), ("8", "b"), ("G", "c"), ("9", "c")],
        *[("G", "d"), ("3", None), ("8", "b")],
    ]
    assert {session for session, *_ in whole} == {"BROKER1", "BROKER1-COPY"}
    assert life(venue, client_id="c", session="BROKER1") == whole
    first = listed(msg_type="D")[0]["id"]
    venue.reset()
    order(other, "a", "buy", 10, 198)
    assert life(venue, message_id=first) == whole
    assert life(venue, order_id=accepted[37]) == [("BROKER2", "D", "a"), ("BROKER2", "8", "a")]


def test_the_oldest_traffic_goes_at_either_cap(monkeypatch):
    monkeypatch.setattr(traffic, "MAX_MESSAGES", 4)
    monkeypatch.setattr(traffic, "MAX_BYTES", 10)
    kept = traffic.Traffic()

    def after(*frames):
        kept.tap(None, Direction.OUT, frames, 0)
        return [(frame.id, frame.raw) for frame in kept.newest_first()][::-1]

    after(b"a", b"b")
    assert after(b"c", b"d") == [(1, b"a"), (2, b"b"), (3, b"c"), (4, b"d")]
    assert after(b"e") == [(3, b"c"), (4, b"d"), (5, b"e")]
    assert after(b"123456789") == [(5, b"e"), (6, b"123456789")]
    assert after(*[b"x"] * 9) == [(number, b"x") for number in range(12, 16)]
    assert after(b"too long to keep") == []
    assert after(b"y") == [(17, b"y")]
