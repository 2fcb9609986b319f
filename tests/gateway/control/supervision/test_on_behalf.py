import pytest

from tests.support.supervised import SAP, order, refusal

ORDERS = "/api/on-behalf/orders"
MASS = "/api/on-behalf/mass-deletion"
BUY = {"member": "BROKER1", "isin": SAP, "side": "buy", "quantity": 100, "price": "199.5"}


def live(venue, member="BROKER1"):
    return [each["id"] for each in venue.get("/api/orders", member=member)]


@pytest.fixture
def wall_clock(venue, monkeypatch):
    seconds = [0.0]
    monkeypatch.setattr(venue.server.app.state.pins, "now", lambda: seconds[0])
    return seconds


def test_a_limit_order_rests_and_an_order_without_a_price_is_a_market_order(venue):
    entered = venue.post(ORDERS, **BUY, user="101")
    assert (entered["type"], entered["status"], entered["on_behalf"]) == ("limit", "new", True)
    sold = venue.post(ORDERS, member="BROKER2", user=201, isin="SAP", side="sell", quantity=40)
    assert (sold["type"], sold["status"], sold["average_price"]) == ("market", "filled", "199.5")
    assert venue.get(f"/api/orders/{entered['id']}")["open"] == 60


@pytest.mark.parametrize(
    "who",
    [{}, {"user": ""}, {"user": "999"}, {"user": "201"}, {"member": "NOBODY", "user": "101"}],
    ids=["no user", "empty user", "unknown user", "another member's user", "unknown member"],
)
def test_only_a_user_of_that_member_legitimates(venue, who):
    status, detail = refusal(venue, ORDERS, **BUY | who)
    assert status == 403 and "§ 44(4)" in detail
    assert live(venue) == []


def test_a_user_legitimates_only_while_active(venue):
    venue.post("/api/members/BROKER1/users", user="101", active=False)
    assert refusal(venue, ORDERS, **BUY, user="101")[0] == 403
    venue.post(ORDERS, **BUY, user="102")
    venue.post("/api/members/BROKER1/users", user="101", active=True)
    venue.post(ORDERS, **BUY, user="101")
    assert len(live(venue)) == 2


def test_a_suspended_member_loses_its_orders_and_enters_none_until_readmitted(venue):
    venue.post(ORDERS, **BUY, user="101")
    assert venue.post("/api/members/BROKER1/suspend")["suspended"]
    assert live(venue) == []
    status, detail = refusal(venue, ORDERS, **BUY, user="101")
    assert status == 403 and "suspended" in detail
    venue.post("/api/members/BROKER1/readmit")
    assert venue.post(ORDERS, **BUY, user="101")["status"] == "new"


def test_the_right_pin_serves_for_nothing_but_mass_deletion(venue):
    number = venue.post(ORDERS, **BUY, user="101")["id"]
    venue.quote("SAP", 199, 201, 200)
    by_pin = {"member": "BROKER1", "pin": "4711"}
    for path, body in (
        (ORDERS, BUY | by_pin),
        (f"{ORDERS}/{number}/delete", by_pin),
        ("/api/on-behalf/quotes/delete", {"member": "SPONSOR1", "pin": "0815", "isin": SAP}),
    ):
        status, detail = refusal(venue, path, **body)
        assert status == 403 and "mass deletion alone" in detail
    assert venue.post(MASS, **by_pin, confirm=True)["order_count"] == 1


def test_no_other_order_type_is_entered_on_behalf(venue):
    assert refusal(venue, ORDERS, **BUY, user="101", stop_price="210")[0] == 422


def test_a_member_deletes_only_its_own_order(venue):
    path = f"{ORDERS}/{venue.post(ORDERS, **BUY, user='101')['id']}/delete"
    assert refusal(venue, path, member="BROKER2", user="201")[0] == 404
    assert refusal(venue, path, member="BROKER1", user="201")[0] == 403
    assert venue.post(path, member="BROKER1", user="102")["cancelled"] == "on_behalf"
    assert refusal(venue, path, member="BROKER1", user="102")[0] == 409


def test_quotes_of_sponsors_and_quote_providers_are_deleted_but_not_a_specialists(venue):
    path = "/api/on-behalf/quotes/delete"
    for symbol, price in (("SAP", 199), ("CERT", 25), ("SPEC", 80)):
        venue.quote(symbol, price, price + 1, 500)
    assert venue.post(path, member="SPONSOR1", user="401", isin="SAP")["bid"] == "199"
    assert venue.post(path, member="ISSUER1", user="501", isin="CERT")["bid"] == "25"
    assert refusal(venue, path, member="SPEC1", user="601", isin="SPEC")[0] == 403
    assert venue.post(MASS, member="SPEC1", user="601", confirm=True)["quote_count"] == 0
    assert [quote["member"] for quote in venue.get("/api/quotes")] == ["SPEC1"]


def test_nothing_is_mass_deleted_by_a_preview_or_without_confirmation(venue):
    buy = venue.post(ORDERS, **BUY, user="101")["id"]
    sell = venue.post(ORDERS, **BUY | {"side": "sell", "price": "201"}, user="101")["id"]
    other = venue.post(ORDERS, **BUY | {"isin": "SIE", "price": "99"}, user="101")["id"]
    scope = {"member": "BROKER1", "pin": "4711", "isin": "SAP", "side": "buy"}
    assert [each["id"] for each in venue.post(f"{MASS}/preview", **scope)["orders"]] == [buy]
    assert "delete 1 orders and 0 quotes" in refusal(venue, MASS, **scope)[1]
    assert live(venue) == [other, sell, buy]
    venue.post(MASS, **scope, confirm=True)
    assert live(venue) == [other, sell]


def test_a_preview_counts_all_and_lists_200(venue):
    venue.post("/api/counterparty/instruments/SAP/book", bids=["1@199"] * 201, member="BROKER1")
    preview = venue.post(f"{MASS}/preview", member="BROKER1", user="101")
    assert (preview["order_count"], len(preview["orders"])) == (201, 200)


def test_a_pin_serves_only_a_member_that_has_opted_for_it(venue):
    status, detail = refusal(venue, MASS, member="BROKER2", pin="4711", confirm=True)
    assert status == 403 and "has not opted" in detail
    assert refusal(venue, MASS, member="BROKER1", confirm=True)[0] == 403


def test_the_fifth_wrong_pin_locks_the_member_for_five_minutes_of_wall_time(venue, wall_clock):
    def status(pin, path=f"{MASS}/preview", member="BROKER1"):
        return venue.http.post(path, json={"member": member, "pin": pin}).status_code

    assert [status("0000"), status("0001", MASS), status("0002"), status("0003")] == [403] * 4
    assert status("4711") == 200
    assert status("0004") == 403
    assert (status("4711"), status("4711", MASS), status("0005")) == (429, 429, 429)
    assert status("0815", member="SPONSOR1") == 200
    assert venue.post(f"{MASS}/preview", member="BROKER1", user="101")["order_count"] == 0
    venue.advance(3600)
    wall_clock[0] = 299.5
    locked = venue.http.post(MASS, json={"member": "BROKER1", "pin": "4711"})
    assert (locked.status_code, locked.headers["retry-after"]) == (429, "1")
    wall_clock[0] = 300
    assert status("4711") == 200


def test_wrong_pins_further_apart_than_the_window_never_lock(venue, wall_clock):
    for _ in range(8):
        assert refusal(venue, MASS, member="BROKER1", pin="0000")[0] == 403
        wall_clock[0] += 75


def test_no_answer_and_no_audit_entry_shows_a_pin(venue):
    refusal(venue, MASS, member="BROKER1", pin="98765")
    venue.post(MASS, member="BROKER1", pin="4711", confirm=True)
    shown = str(venue.get("/api/members")) + str(
        [entry["details"] + entry["refusal"] for entry in venue.get("/api/audit")]
    )
    assert '"pin": "***"' in shown and "4711" not in shown and "98765" not in shown


def test_a_session_that_was_offline_gets_the_report_and_takes_the_order_over(venue, log_on):
    broker, copy = log_on("BROKER1"), log_on("BROKER1-COPY")
    broker.logout()
    number = venue.post(ORDERS, **BUY, user="101")["id"]
    (report,) = broker.reconnect()
    report.check("8", f"150=0|37={number}|43=Y|38=100")
    assert "behalf" in report[58].lower()
    copy.expect("8", f"150=0|37={number}")
    change = f"11=mine|41={report[11]}|55=SAP|54=1|38=50|40=2|44=199.5|60=<now>"
    broker.request("G", change)[0].check("8", f"150=5|37={number}|151=50")
    broker.request("F", "11=gone|41=mine|55=SAP|54=1|60=<now>")[0].check("8", "150=4")


def test_the_session_that_owns_an_order_hears_that_the_operator_deleted_it(venue, log_on):
    broker = log_on("BROKER1")
    (accepted,) = order(broker, "a", "buy", 10, 199)
    venue.post(f"{ORDERS}/{accepted[37]}/delete", member="BROKER1", user="101")
    assert "behalf" in broker.expect("8", "150=4|11=a")[58].lower()
