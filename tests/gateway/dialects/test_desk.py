"""Who hears of what, and what a session's loss costs."""

import pytest

from engine.commands import OPERATOR, Actor, SetUserActive
from engine.supervision.on_behalf import DeleteOnBehalf
from gateway.dialects.standard import held
from tests.support.line import expect
from tests.support.trading import FIX42, FIX50, VERSIONS, Floor


@pytest.fixture
def floor():
    return Floor()


def test_a_drop_copy_gets_every_report_on_the_members_orders_and_no_others(floor):
    copy, line = floor["COPY"], floor["BROKER1"]
    own = line.buy("10@200", "115=CLIENT")
    floor["BROKER2"].sell("4@200")
    own += line.cancel(own[0])
    floor.cancel_trade(1)
    own += line.take()
    copies = copy.take()
    assert [m[150] for m in copies] == ["0", "F", "4", "H", None]
    assert [(m[11], m[17]) for m in copies] == [(m[11], m[17]) for m in own]
    copies[1].check("8", {797: "Y", 448: "BROKER1", 128: None})
    assert floor["SECOND"].take() == []


def test_a_drop_copy_only_reads(floor):
    copy = floor["COPY"]
    (order,) = floor["BROKER1"].buy("10@200")
    copy.take()
    refusals = copy.buy("1@200") + copy.send("F", f"11=c|37={order[37]}")
    refusals += copy.send("q", "11=m|530=7") + copy.quote("1@199", "1@201")
    assert all("drop-copy" in m[58] for m in expect(refusals, "8|150=8", "9", "r", "AI"))
    expect(copy.send("AF", "584=m|585=7"), f"8|150=I|37={order[37]}")


def test_another_session_of_the_member_can_take_an_order_over(floor):
    first, second = floor["BROKER1"], floor["SECOND"]
    (order,) = first.buy("10@200", "11=a")
    expect(second.replace(order, "9@200", f"11=b|37={order[37]}"), "8|150=5|11=b|41=a")
    expect(first.take(), "8|150=5|41=a")
    floor["BROKER2"].sell("1@200")
    expect(first.send("F", f"11=c|37={order[37]}"), "8|150=4|11=c|41=b")
    expect(second.take(), "8|150=F|11=b", "8|150=4|11=b")


def test_reports_for_an_offline_session_wait_for_its_resend_request(floor):
    floor["BROKER1"].buy("10@200", "11=a")
    floor["BROKER1"].drop()
    floor["BROKER2"].sell("10@200")
    expect(floor.resume("BROKER1"), "8|150=0|43=Y", "8|150=F|43=Y|11=a")


@pytest.mark.parametrize("everything, left", [(False, ["1@199", "1@197"]), (True, ["1@197"])])
def test_a_lost_session_loses_its_non_persistent_orders_or_all(everything, left):
    floor = Floor(broker1={"cancel_on_disconnect": everything})
    floor["BROKER1"].buy("1@199")
    floor["BROKER1"].buy("1@198", "11=q|18=Q")
    floor["SECOND"].buy("1@197", "18=Q")
    floor["BROKER1"].drop()
    assert floor.book()[0] == left
    floor.resume("BROKER1")[-1].check("8", "11=q|150=4|378=7|58=the session was lost")


def test_a_restart_counts_as_a_lost_session_and_remembers_cl_ord_ids(tmp_path):
    floor = Floor(folder=tmp_path)
    floor["BROKER1"].buy("1@199", "11=h")
    floor["BROKER1"].buy("1@198", "11=q|18=Q")
    floor["SPONSOR"].quote("1@197", "1@201")
    floor.venue.close()
    floor = Floor(folder=tmp_path)
    assert floor.book() == (["1@199"], [])
    floor.resume("BROKER1", next_out=4)[-1].check("8", "11=q|150=4")
    expect(floor["BROKER1"].buy("1@199", "11=h"), "8|103=6")


def test_the_operators_order_is_marked_and_goes_to_all_the_members_sessions(floor):
    lines = [floor[comp_id] for comp_id in ("BROKER1", "SECOND", "COPY")]
    order_id = floor.on_behalf("buy", "10@200")
    floor["BROKER2"].sell("4@200")
    floor.venue.execute(DeleteOnBehalf(Actor("BROKER1", "", "101", True), order_id))
    for line in lines:
        marked = f"11=OB-{order_id}|448=XETR|452=7"
        reports = expect(line.take(), f"8|150=0|{marked}", f"8|150=F|{marked}", "8|150=4|378=8")
        assert all("by the operator on behalf of the member" in m[58] for m in reports)


@pytest.mark.parametrize("name", ["41=OB-1", "37=1", "41=NONE|37=1"])
def test_the_member_can_change_and_cancel_the_operators_order(floor, name):
    line = floor["BROKER1"]
    floor.on_behalf("buy", "10@200")
    line.take()
    (order,) = expect(line.order(1, "9@199", name, "G"), "8|150=5|41=OB-1|44=199")
    expect(line.cancel(order), "8|150=4")
    expect(floor["BROKER2"].send("F", f"11=x|{name}"), "9|102=1")


@pytest.mark.parametrize("version", VERSIONS)
def test_reports_wait_for_a_session_whose_version_is_not_known_yet(version, tmp_path):
    floor = Floor(version, tmp_path)
    floor.on_behalf("buy", "10@200")
    floor["BROKER2"].sell("4@200")
    floor.cancel_trade(1)
    floor.venue.close()
    floor = Floor(version, tmp_path)
    fill = "150=1" if version == FIX42 else "150=F"
    expect(floor.resume("BROKER1"), "8|150=0|11=OB-1", f"8|{fill}|32=4", "8|19=1B", "B")
    floor.venue.close()
    assert len(Floor(version, tmp_path).resume("BROKER1", next_out=3)) == 4


def test_only_the_newest_reports_wait_for_such_a_session(floor, monkeypatch):
    monkeypatch.setattr(held, "MAX_HELD", 2)
    for _ in range(3):
        floor.on_behalf("buy", "1@200")
    expect(floor.resume("BROKER1"), "8|11=OB-2", "8|11=OB-3")


def test_a_session_that_returns_in_another_version_is_answered_in_that(floor):
    floor["BROKER1"].buy("10@200")
    floor["BROKER1"].drop()
    floor.resume("BROKER1", version=FIX50)
    floor["BROKER2"].sell("10@200")
    expect(floor["BROKER1"].take(), "8|8=FIXT.1.1|880=1")


def test_a_deactivated_user_is_refused(floor):
    floor.venue.execute(SetUserActive(OPERATOR, "BROKER1", "101", False))
    for user in ("50=101", "453=1|448=101|452=12"):
        assert "user = 101 is refused" in floor["BROKER1"].buy("1@200", user)[0][58]


def test_the_throttle_refuses_what_exceeds_it_within_a_second():
    floor = Floor(broker1={"throttle": 2})
    line = floor["BROKER1"]
    (order,), _ = line.buy("1@200"), line.buy("1@200")
    floor.wait(0.9)
    refusals = line.buy("1@200", "11=late") + line.cancel(order) + line.send("g", "335=t")
    for refusal in expect(refusals, "8|150=8", "9", "j"):
        assert "throttle admits 2 messages a second" in refusal[58]
    floor.wait(0.2)
    expect(line.buy("1@200", "11=late"), "8|150=0")


def test_faults_refuse_the_next_orders_and_throttle_until_a_reset(floor):
    line, application = floor["BROKER1"], floor.desk.applications["BROKER1"]
    application.refuse_next(2, "try again")
    reports = line.buy("1@200") + line.buy("1@200") + line.buy("1@200")
    assert expect(reports, "8|150=8", "8|150=8", "8|150=0")[0][58].endswith("try again")
    application.set_throttle(1)
    expect(line.buy("1@200") + line.buy("1@200"), "8|150=0", "8|150=8")
    application.refuse_next()
    floor.venue.reset()
    expect(line.buy("1@200"), "8|150=0")
    for fault in (application.refuse_next, application.set_throttle):
        with pytest.raises(ValueError, match="1,000,000"):
            fault(0)


@pytest.mark.parametrize("daily", [True, False])
def test_numbers_start_again_once_a_trading_date_and_only_if_so_set(daily, tmp_path):
    def numbers():
        session = floor.acceptor.sessions["BROKER1"]
        return session.next_in, session.next_out

    keys = {"broker1": {"reset_daily": daily}, "every": {"schedule": "xetra"}}
    floor = Floor(folder=tmp_path, start="2016-03-24T10:00:00", **keys)
    floor["BROKER1"].buy("1@200", "59=1")
    floor.venue.close()
    floor = Floor(folder=tmp_path, start="2016-03-24T10:00:00", **keys)
    assert numbers() == (3, 3)
    floor.advance_to("2016-03-28T23:59:59")  # Over Easter, when the clocks go forward too.
    assert numbers() == (3, 3)
    floor.advance_to("2016-03-29T12:00")
    assert numbers() == ((1, 2) if daily else (3, 4))
    floor.resume("BROKER1", numbers()[0])[-1].check("8", "150=D")


def test_a_removed_session_hears_no_more_and_its_orders_go_to_the_members_others(floor):
    copy, second = floor["COPY"], floor["SECOND"]
    floor["BROKER1"].buy("10@200")
    copy.take()
    assert floor.venue.audience == 2
    floor.desk.remove("COPY")
    floor.desk.remove("BROKER1")
    floor["BROKER2"].sell("4@200")
    expect(second.take(), "8|150=F|32=4")
    assert copy.take() == floor["BROKER1"].take() == [] and floor.venue.audience == 1


def test_an_order_whose_fills_would_flood_many_drop_copies_is_refused_with_the_cause(floor):
    floor.venue.audience = 1_000
    for _ in range(21):
        floor["BROKER2"].sell("1@200")
    (refusal,) = floor["BROKER1"].buy("21@200")
    refusal.check("8", "150=8")
    assert "more than 20 orders" in refusal[58] and "drop copies" in refusal[58]
    assert [m[150] for m in floor["BROKER1"].buy("20@200")] == ["0"] + ["F"] * 20
