import pytest

from engine.basics.prices import SCALE
from engine.commands import Actor, EnterOrder
from engine.orders import BUY, Restriction, Terms
from tests.support.line import expect
from tests.support.trading import FIX42, FIX44, FIX50, Floor, fills

TWO_CURRENCIES = [{"isin": "IE00B4L5Y983", "currency": currency} for currency in ("EUR", "USD")]


def test_an_acknowledgement_comes_first_and_then_one_report_a_fill(version):
    floor = Floor(version)
    floor["BROKER2"].sell("100@200")
    floor["BROKER2"].sell("200@200.01")
    partial, whole = ("150=1", "150=2") if version == FIX42 else ("150=F", "150=F")
    reports = expect(
        floor["BROKER1"].buy("300@201", "11=a"),
        "8|11=a|150=0|39=0|38=300|44=201|151=300|14=0|6=0|60=20160318-09:00:00.000",
        f"8|11=a|{partial}|39=1|32=100|31=200|151=200|14=100|6=200",
        f"8|11=a|{whole}|39=2|32=200|31=200.01|151=0|14=300|6=200.00666667",
    )
    others = floor["BROKER2"].take()
    trade_id = {FIX42: 198, FIX44: 527, FIX50: 880}[version]
    assert [m[trade_id] for m in reports[1:]] == [m[trade_id] for m in others] == ["1", "2"]
    assert len({m[17] for m in reports + others}) == 5


def test_a_fill_has_depository_and_settlement_date(version):
    floor = Floor(version, sap={"depository": "Euroclear"})
    floor["BROKER2"].sell("1@200")
    fill = floor["BROKER1"].buy("1@200")[1].check("8", "75=20160318|64=20160322")
    assert fill.has("58=continuous; depository Euroclear" if version == FIX42 else "448=Euroclear")


@pytest.mark.parametrize(
    "named, symbol",
    [
        ({55: "sap"}, "sap"),
        ({55: "DE0007164600"}, "DE0007164600"),
        ({55: None, 48: "DE0007164600", 22: 4}, "SAP"),
        ({55: "[N/A]", 48: "DE0007164600"}, "SAP"),
        ({55: "SAP", 48: "716460", 22: "B"}, "SAP"),
    ],
)
def test_an_instrument_is_named_by_symbol_or_isin(floor, named, symbol):
    expect(floor["BROKER1"].buy("1@200", named), f"8|150=0|55={symbol}|48=DE0007164600|22=4")


def test_an_isin_with_two_currencies_needs_one_of_them():
    line = Floor(more=TWO_CURRENCIES)["BROKER1"]
    assert "IE00B4L5Y983.EUR, IE00B4L5Y983.USD" in line.buy("1@200", "55=IE00B4L5Y983")[0][58]
    expect(line.buy("1@200", "55=IE00B4L5Y983|15=USD"), "8|150=0|15=USD")


@pytest.mark.parametrize(
    "fields, reported",
    [
        ("", "528=A"),
        ("528=P", "528=P"),
        ("528=G", "528=P"),
        ("47=P", "528=P"),
        ("1815=5", "528=P"),
        ("1815=1|1=ACCOUNT", "528=A|1=ACCOUNT"),
        ("109=C7", "448=C7|452=3"),
        ("448=C7|452=3", "448=C7|452=3"),
        ("453=2|448=101|447=D|452=12|448=C7|447=D|452=3", "453=2|448=101|448=C7"),
    ],
)
def test_capacity_and_customer(floor, fields, reported):
    expect(floor["BROKER1"].buy("1@200", fields), f"8|150=0|{reported}")


def test_orders_that_differ_only_in_a_later_party_are_told_apart(floor):
    for customer in "AB":
        parties = f"453=2|448=101|452=12|448={customer}|452=3"
        expect(floor["BROKER1"].buy("1@200", parties), f"8|448={customer}")


def test_the_default_capacity_is_the_sessions():
    expect(Floor(broker1={"default_capacity": "proprietary"})["BROKER1"].buy("1@200"), "8|528=P")


def test_tags_without_a_use_are_ignored_unless_the_session_rejects_them():
    expect(Floor()["BROKER1"].buy("1@200", "9999=x|77=O"), "8|150=0")
    strict = Floor(broker1={"reject_unknown_tags": True})["BROKER1"]
    expect(strict.buy("1@200", "9999=x"), "3|371=9999")
    expect(strict.buy("10@200", "111=5|25125=201|110=2"), "8|150=0")


@pytest.mark.parametrize("sent, plain", [("23.", "23"), ("023.50", "23.5"), (".5", "0.5")])
def test_other_spellings_of_a_number_equal_the_plain_one(floor, sent, plain):
    expect(floor["BROKER1"].buy(f"100.00@{sent}"), f"8|150=0|38=100|44={plain}")


@pytest.mark.parametrize("price", ["2.0E7", "NaN", "1_0", "+5"])
def test_what_only_python_would_take_for_a_number_is_rejected(floor, price):
    expect(floor["BROKER1"].buy(f"1@{price}"), "3|371=44|373=6")


@pytest.mark.parametrize("price", ["0.00000001", "9999999999"])
def test_no_price_is_written_with_an_exponent(price):
    floor = Floor(sap={"tick": "0.00000001"})
    floor["BROKER2"].sell(f"1@{price}")
    floor["BROKER1"].buy("1@M")[1].check("8", f"31={price}|6={price}")


def test_a_price_of_0_on_a_market_order_means_none(floor):
    (report,) = expect(floor["BROKER1"].buy("1@M", "44=0|99=0"), "8|150=0|40=1")
    assert 44 not in report and 99 not in report


@pytest.mark.parametrize("fraction", ["", ".123", ".123456", ".123456789"])
def test_times_are_read_with_any_fraction_and_written_in_milliseconds(floor, fraction):
    times = f"60=20160318-09:00:00{fraction}|59=6|126=20160321-23:30:00{fraction}"
    expect(floor["BROKER1"].buy("1@200", times), "8|432=20160322|60=20160318-09:00:00.000")


@pytest.mark.parametrize("text", ["Zürich".encode(), "Zürich".encode("latin-1"), b"%d%b 100%"])
def test_a_clients_bytes_come_back_unchanged(floor, text):
    floor["BROKER2"].sell("1@200")
    reports = floor["BROKER1"].buy("1@200", {11: text, 1: text, 50: text})
    assert [{m[11], m[1], m[57]} for m in reports] == [{text.decode("latin-1")}] * 2


def test_routing_fields_come_back_reversed_on_later_fills_too(floor):
    expect(floor["BROKER1"].buy("1@200", "115=CLIENT"), "8|128=CLIENT")
    floor["BROKER2"].sell("1@200")
    expect(floor["BROKER1"].take(), "8|150=F|128=CLIENT")


def test_a_replace_after_a_partial_fill_works_on_the_open_quantity(floor):
    line = floor["BROKER1"]
    (order,) = line.buy("100@200", "11=a")
    floor["BROKER2"].sell("40@200")
    line.take()
    (order,) = expect(line.replace(order, "70@200", "11=b"), "8|150=5|39=1|11=b|41=a|151=30|14=40")
    expect(line.replace(order, "30@200", "11=c"), "8|150=5|39=2|11=c|41=b|38=40|151=0|14=40")
    assert floor.book() == ([], [])


def test_a_replace_that_makes_the_order_executable_is_reported_before_its_fill(floor):
    floor["BROKER2"].sell("10@201")
    (order,) = floor["BROKER1"].buy("10@200")
    expect(floor["BROKER1"].replace(order, "10@201", "11=b"), "8|150=5|39=0", "8|150=F|11=b")


def test_an_order_can_be_named_by_its_order_id_alone(floor):
    (order,) = floor["BROKER1"].buy("10@200", "11=a")
    expect(floor["BROKER1"].send("F", f"11=b|37={order[37]}"), "8|150=4|39=4|11=b|41=a|151=0")


def test_a_cancel_of_a_filled_order_is_too_late(version):
    floor = Floor(version)
    floor["BROKER2"].sell("1@200")
    order, _ = floor["BROKER1"].buy("1@200")
    expect(floor["BROKER1"].cancel(order), f"9|37={order[37]}|41={order[11]}|39=2|434=1|102=0")


def test_another_members_order_is_unknown(floor):
    (order,) = floor["BROKER2"].buy("1@200")
    expect(floor["BROKER1"].cancel(order), "9|37=NONE|39=8|102=1")
    expect(floor["BROKER1"].send("F", f"11=x|37={order[37]}"), "9|37=NONE|102=1")
    expect(floor["BROKER1"].send("H", f"37={order[37]}"), "8|150=I|39=8|103=5|37=NONE")


def test_a_superseded_orig_cl_ord_id_is_refused_with_the_current_one(floor):
    line = floor["BROKER1"]
    (first,) = line.buy("10@200", "11=a")
    line.replace(first, "10@199", "11=b")
    (refusal,) = expect(line.replace(first, "10@198"), "9|434=2|102=99|39=0|41=a")
    assert refusal[58].endswith("= a is refused: the order was replaced, and is now b")


def test_a_refused_replace_leaves_the_order_and_its_chain_alone(floor):
    line = floor["BROKER1"]
    (order,) = line.buy("10@200", "11=a")
    for change in ("54=2", "55=MINI", "44=200.001", "111=5"):
        expect(line.replace(order, "10@200", change), "9|434=2|39=0|41=a")
    expect(line.cancel(order), "8|150=4|41=a|44=200")


def test_a_cl_ord_id_serves_once_whatever_became_of_its_request(floor):
    line = floor["BROKER1"]
    (order,) = line.buy("1@200", "11=live")
    line.buy("0@200", "11=refused")
    line.send("q", "11=mass|530=1|55=MINI")
    for used in ("live", "refused", "mass"):
        expect(line.buy("1@200", f"11={used}"), f"8|150=8|103=6|11={used}")
        expect(line.replace(order, "2@200", f"11={used}"), "9|102=6")
    expect(floor["BROKER2"].buy("1@200", "11=live"), "8|150=0")
    assert floor.book() == (["2@200"], [])


def test_a_new_day_frees_the_cl_ord_ids_of_ended_orders_only(floor):
    line = floor["BROKER1"]
    line.buy("1@200", "11=day")
    line.buy("1@200", "11=lasting|59=1")
    floor.advance_to("2016-03-19T10:00")
    expect(line.take(), "8|11=day|150=C|39=C", "8|11=lasting|150=D|378=1")
    expect(line.buy("1@200", "11=day") + line.buy("1@200", "11=lasting"), "8|150=0", "8|103=6")


@pytest.mark.parametrize("flag", ["97=Y", "43=Y|122=<now>"])
def test_a_resent_order_is_never_entered_twice(floor, flag):
    line = floor["BROKER1"]
    (order,) = expect(line.buy("1@200", f"11=a|{flag}"), "8|150=0")
    expect(line.buy("1@200", f"11=a|{flag}"), f"8|150=I|39=0|37={order[37]}")
    assert floor.book() == (["1@200"], [])


def test_a_status_request_also_knows_ended_orders(version):
    floor = Floor(version)
    floor["BROKER2"].sell("5@200")
    floor["BROKER1"].buy("5@200", "11=a")
    floor.venue.journal.file()
    status = "20=3|150=2" if version == FIX42 else "150=I|790=s"
    expect(floor["BROKER1"].send("H", "11=a|790=s"), f"8|{status}|39=2|17=0|14=5|6=200")


def test_mass_status_lists_the_members_live_orders(floor):
    line = floor["BROKER1"]
    expect(line.send("AF", "584=m|585=7"), "8|150=I|584=m|911=0|912=Y")
    for fields in ("11=a", "11=b|55=MINI", "11=c|54=2|44=210"):
        line.buy("1@200", fields)
    floor["BROKER2"].buy("1@200")
    expect(line.send("AF", "584=m|585=7"), "8|11=a|911=3|912=N", "8|11=b", "8|11=c|912=Y")
    expect(line.send("AF", "584=m|585=1|55=SAP|54=1"), "8|11=a|911=1")
    expect(line.send("AF", "584=m|585=3"), "j|379=m")


def test_a_long_mass_status_waits_for_a_slow_client(floor):
    line = floor["BROKER1"]
    line.reading = False
    order = "55=SAP|54=1|38=1|40=2|44=200"
    line.feed(b"".join(line.encode("D", f"11={n}|{order}") for n in range(4000)))
    line.take_bytes()
    line.send("AF", "584=m|585=7")
    assert len(line.output) < 400_000
    line.reading = True
    floor.wait(1)
    assert line.take_bytes().count(b"\x01150=I\x01") == 4000


def test_mass_cancel_by_instrument_and_side(floor):
    line = floor["BROKER1"]
    for fields in ("11=a", "11=b|55=MINI", "11=c|54=2|44=210"):
        line.buy("1@200", fields)
    floor["BROKER2"].buy("1@199")
    expect(line.send("q", "11=m|530=1|55=SAP|54=1"), "r|11=m|531=1|533=1", "8|11=a|150=4")
    expect(line.send("q", "11=n|530=7"), "r|531=7|533=2", "8|11=b|150=4", "8|11=c|150=4")
    expect(line.send("q", "11=o|530=1|55=NONE"), "r|531=0|532=1")
    expect(line.send("q", "11=p|530=3"), "r|531=0|532=0")
    assert floor.book() == (["1@199"], [])


def test_fix_42_which_has_no_report_for_a_mass_cancel_gets_news():
    line = Floor(FIX42)["BROKER1"]
    line.buy("1@200")
    expect(line.send("q", "11=m|530=7"), "B|148=Mass cancel|58=m: 1 orders", "8|150=4")


def test_a_cancelled_trade_names_the_fill_that_it_takes_back(version):
    floor = Floor(version)
    floor["BROKER2"].sell("4@200")
    _, fill = floor["BROKER1"].buy("10@200")
    (other,) = floor["BROKER2"].take()
    floor.cancel_trade(1, "far from the market")
    kind = "20=1" if version == FIX42 else "150=H"
    news = "B|148=Trade cancelled: DE0007164600"
    expect(floor["BROKER1"].take(), f"8|{kind}|19={fill[17]}|32=4|31=200|14=0|151=6|39=0", news)
    report, _ = expect(floor["BROKER2"].take(), f"8|{kind}|19={other[17]}|14=0|151=0", news)
    assert report[58] == "trade 1 is cancelled. far from the market"


def test_self_match_prevention_cancels_whom_the_instruction_says():
    for instruction, cancelled in ((None, ["old"]), (1, ["new"]), (3, ["new", "old"])):
        line = Floor()["BROKER1"]
        line.sell("1@200", "11=old|28744=7")
        reports = line.buy("1@200", {11: "new", 28744: 7, 31625: instruction})
        assert sorted(m[11] for m in reports if m[58] == "self-match prevention") == cancelled
        assert fills(reports) == []


def test_a_message_type_that_is_not_served_gets_a_business_reject(floor):
    expect(floor["BROKER1"].send("AE", "571=x"), "j|372=AE|380=3")
    assert floor["BROKER1"].send("j", "372=8|380=0") == []


def test_an_order_from_a_store_of_format_1_is_reported_as_it_was_sent(floor):
    line, echo = floor["BROKER1"], b"57=desk\x0155=DE0007164600\x011=ACC\x0140=2\x0159=2\x01"
    terms = Terms(customer="ACC", restriction=Restriction.OPENING_AUCTION_ONLY)
    order = floor.key(), b"a", BUY, 10, 199 * SCALE, terms, echo
    floor.venue.execute(EnterOrder(Actor("BROKER1", "BROKER1"), *order))
    expect(line.take(), "8|57=desk|55=DE0007164600|1=ACC|40=2|59=2|625=2|44=199")
