import pytest

from engine.commands import Actor
from engine.supervision.on_behalf import DeleteQuoteOnBehalf
from tests.support.line import expect
from tests.support.trading import FIX42, FIX44, Book, Floor, fills

FREEZE, UNFREEZE = "55=FUND|864=1|865=111", "55=FUND|865=112"


def answer(version):
    return "b" if version == FIX42 else "AI"


def entry(name, symbol, bid=199, ask=201):
    return f"299={name}|55={symbol}|132={bid}|133={ask}|134=10|135=10"


def test_a_quote_is_acknowledged_ahead_of_its_fill_which_bears_its_id(version):
    floor = Floor(version)
    floor["BROKER2"].buy("4@201")
    expect(
        floor["SPONSOR"].quote("10@199", "10@201", "117=q1"),
        f"{answer(version)}|117=q1|297=0|55=SAP",
        "8|11=q1|54=2|39=1|32=4|31=201|151=6",
    )
    assert floor.book() == (["10@199"], ["6@201"])


def test_a_new_quote_replaces_both_sides_or_neither(version):
    floor = Floor(version)
    floor["SPONSOR"].quote("10@199", "10@201")
    (refusal,) = floor["SPONSOR"].quote("5@198", "5@202.001", "117=bad")
    assert "OfferPx (133) = 202.001" in refusal.check(answer(version), "117=bad|297=5")[58]
    assert floor.book() == (["10@199"], ["10@201"])
    floor["SPONSOR"].quote("5@198", "5@202")
    assert floor.book() == (["5@198"], ["5@202"])


def test_only_a_licensed_member_quotes():
    (refusal,) = expect(Floor(FIX42)["BROKER1"].quote("1@199", "1@201"), "b|297=5|300=9")
    assert "only a Designated Sponsor of DE0007164600 may do this: SPONSOR" in refusal[58]


def test_each_entry_of_a_mass_quote_has_its_own_verdict(version):
    floor = Floor(version)
    first = f"302=s1|304=3|295=3|{entry('a', 'SAP')}|{entry('b', 'BMW')}|{entry('c', 'CERT')}"
    second = f"302=s2|304=2|295=2|{entry('d', 'MINI', 199.001)}|{entry('e', 'MINI')}"
    (ack,) = expect(floor["SPONSOR"].send("i", f"117=m|296=2|{first}|{second}"), "b|117=m|297=0")
    verdicts = {each[299]: each.get(368) for each in ack.entries(299)}
    assert verdicts == {"a": None, "b": "1", "c": "9", "d": "8", "e": None}
    assert ack.all(302) == ["s1", "s2"] and "BidPx (132) = 199.001" in ack[58]
    assert floor.book() == floor.book("MINI") == (["10@199"], ["10@201"])
    floor["BROKER2"].buy("1@201")
    expect(floor["SPONSOR"].take(), "8|11=m" if version == FIX42 else "8|11=m|526=a")


def test_a_mass_quote_with_no_good_entry_is_rejected_and_explains_the_first_ten(floor):
    entries = "|".join(entry(n, "BMW") for n in range(12))
    (ack,) = expect(floor["SPONSOR"].send("i", f"117=m|296=1|302=s|295=12|{entries}"), "b|297=5")
    assert ack[58].count("is refused") == 10 and ack[58].endswith("; and 2 more")


def test_mass_quote_sizes_may_come_from_its_defaults(floor):
    floor["SPONSOR"].send("i", "117=m|293=7|294=8|296=1|302=s|295=1|299=a|55=SAP|132=199|133=201")
    assert floor.book() == (["7@199"], ["8@201"])


def test_a_provider_can_ask_to_hear_only_of_refusals(floor):
    assert floor["SPONSOR"].quote("1@199", "1@201", "301=1") == []
    assert floor["SPONSOR"].send("i", f"117=m|301=0|{entry('a', 'SAP')}") == []
    assert floor.book() == (["10@199"], ["10@201"])
    expect(floor["SPONSOR"].quote("1@201", "1@199", "301=1"), "AI|297=5")


def test_quotes_are_deleted_by_instrument_by_id_or_all(version):
    floor, kind = Floor(version), answer(version)
    line = floor["SPONSOR"]
    for request, status in (("298=1|295=1|55=SAP", 1), ("298=5", 1), ("298=4", 4)):
        line.quote("1@199", "1@201", "117=q")
        expect(line.send("Z", f"117=q|{request}"), f"{kind}|117=q|297={status}")
        assert floor.book() == ([], [])
    expect(line.send("Z", "117=z|55=SAP"), f"{kind}|297={5 if version == FIX42 else 9}")


def test_a_provider_can_ask_what_is_left_of_its_quote(floor):
    floor["SPONSOR"].quote("1@199", "5@201", "117=q")
    floor["BROKER2"].buy("3@201")
    floor["SPONSOR"].send("a", "649=s|55=SAP")[-1].check("AI", "649=s|117=q|297=8|134=1|135=2")


@pytest.mark.parametrize(
    "fields, text",
    [
        ("59=3", "TimeInForce (59) = 3 is refused: a quote lasts for the day and takes no "),
        ("18=6", "ExecInst (18) = 6 is refused"),
        ({134: None}, "BidSize (134) is missing: a Designated Sponsor quotes a size above 0"),
        ("537=101", "QuoteType (537) = 101 (matching) is refused"),
    ],
)
def test_a_refused_quote_says_what_to_change(floor, fields, text):
    assert text in expect(floor["SPONSOR"].quote("1@199", "1@201", fields), "AI|297=5")[0][58]


def test_the_provider_hears_when_the_venue_deletes_its_quote(floor):
    line = floor["SPONSOR"]
    line.quote("1@199", "1@201", "117=q")
    floor.venue.execute(DeleteQuoteOnBehalf(Actor("SPONSOR", "", "101", True), floor.key()))
    assert "by the operator" in expect(line.take(), "AI|117=q|297=6|55=SAP")[0][58]
    line.quote("1@199", "1@201", "117=r")
    floor.advance_to("2016-03-19T01:00")
    assert [m[117] for m in line.take() if m.has("297=7")] == ["r"]


def test_quotes_go_with_the_session(floor):
    floor["SPONSOR"].quote("1@199", "1@201")
    floor["SPONSOR"].drop()
    assert floor.book() == ([], [])
    floor.resume("SPONSOR")[-1].check("AI", "297=6|58=the session was lost")


def test_only_those_obliged_learn_the_details_of_a_quote_request(version):
    floor = Floor(version)
    sponsor, bystander = floor["SPONSOR"], floor["BROKER2"]
    floor["BANK"].market_data()
    assert floor["BROKER1"].send("R", "131=r|146=1|55=SAP|54=2|38=500") == []
    (request,) = expect(sponsor.take(), "R|131=r|55=SAP|303=1|54=2|38=500")
    assert request[448] == (None if version == FIX42 else "BROKER1")
    (public,) = expect(floor["BANK"].take(), "R|55=SAP")
    assert public.has({54: None, 38: None, 448: None}) and public[131] != "r"
    assert bystander.take() == []


def test_a_quote_request_is_refused_with_its_reason():
    expect(Floor(FIX44)["BROKER1"].send("R", "131=r|146=1|55=BMW"), "AG|131=r|658=1|55=BMW")
    expect(Floor(FIX42)["BROKER1"].send("R", "131=r|146=1|55=BMW"), "j|379=r|380=2")
    (refusal,) = Floor()["BROKER1"].send("R", "131=r|146=101" + "|55=SAP" * 101)
    assert "at most 100 instruments" in refusal[58]


def test_the_quote_provider_is_told_the_executable_volume_in_a_call(version):
    floor = Floor(version)
    issuer = floor["ISSUER"]
    issuer.quote("10@199", "10@201", "55=CERT")
    floor["BROKER2"].buy("30@M", "55=CERT")
    expect(issuer.take(), "R|55=CERT|303=2|54=1|38=30")
    assert fills(issuer.quote("10@199", "30@202", "55=CERT|537=101")) == ["30@202"]
    assert floor["BROKER2"].take()[0][58].startswith("continuous_auction")


def test_only_the_specialist_sees_the_book(floor):
    own, public = (Book(floor[member].market_data("FUND")) for member in ("SPEC", "BANK"))
    floor["BROKER2"].buy("30@200", "55=FUND")
    assert own.apply(floor["SPEC"].quote("5@199", "5@201", "55=FUND")).sides == (["30@200"], [])
    assert public.apply(floor["BANK"].take()).sides == (["5@199"], ["5@201"])


def test_requests_in_a_freeze_are_pending_and_applied_in_order(version):
    floor = Floor(version)
    line = floor["BROKER1"]
    (old,) = line.buy("10@200", "11=old|55=FUND")
    expect(floor["SPEC"].send("U27", FREEZE), f"f|{336 if version == FIX42 else 58}=freeze")
    expect(line.buy("10@199", "11=new|55=FUND"), "8|150=A|39=A|11=new")
    (changed,) = expect(line.replace(old, "20@200", "11=more"), "8|150=E|39=E|11=more|41=old|38=10")
    expect(line.send("F", f"11=gone|41={changed[11]}"), "8|150=6|39=6|11=gone")
    floor["SPEC"].send("U27", UNFREEZE)
    expect(line.take(), "8|150=0|11=new", "8|150=5|11=more|41=old", "8|150=4|11=gone|41=more")


def test_a_pending_cancel_that_the_price_overtakes_is_refused_afterwards(floor):
    (order,) = floor["BROKER1"].buy("10@201", "11=a|55=FUND")
    floor["SPEC"].send("U27", FREEZE)
    floor["BROKER1"].send("F", "11=c|41=a")
    reports = floor["SPEC"].quote("10@199", "10@201", "55=FUND|537=101")
    expect(reports, "AI|297=0", "8|32=10", "AI|297=6")
    expect(floor["BROKER1"].take(), "8|39=6|151=0", f"9|11=c|41=a|37={order[37]}|39=2|102=0|434=1")


def test_only_the_specialist_freezes(floor):
    expect(floor["BROKER1"].send("U27", FREEZE), "j|372=U27|380=6")
    assert "Symbol (55) = CERT is" in floor["SPEC"].send("U27", "55=CERT|865=111")[0][58]
    assert "111 (freeze)" in floor["SPEC"].send("U27", "55=FUND|865=1")[0][58]


def test_a_best_executor_files_one_side_and_withdraws_it(floor):
    def kind_of_fill():
        return floor["BROKER1"].buy("1@M")[1][58]

    bank, filing = floor["BANK"], "117=b|55=SAP|28752=0.001|135=10|28754=100"
    floor["BROKER2"].sell("10@200")
    for withdrawal in (("S", "117=w|55=SAP|28752=0|135=0"), ("Z", "117=w|298=1|55=SAP")):
        bank.send("S", filing)
        assert kind_of_fill() == "best_execution"
        bank.send(*withdrawal)
        assert kind_of_fill() == "continuous"
    bank.send("S", f"{filing}|133=200.5")
    described = "ask: improvement 0.001, maximum size 10, reserve left 100, boundary 200.5"
    expect(bank.send("a", "55=SAP"), f"AI|117=b|297=8|58={described}")
    assert kind_of_fill() == "continuous"
    assert "OfferReserveSize (28754) is missing" in bank.send("S", filing[:-10])[0][58]
