"""Grading through the control API, and from the logs that both sides have written."""

import shutil

import pytest

from gateway.grading.findings.results import SessionGrade
from tests.support import t7
from tests.support.fixclient import FixClient
from tests.support.fixlog import exercised, found, grade_of
from tests.support.trading import VERSIONS, Trader
from tests.support.venue import TESTING, threaded_venue


class Client(Trader, FixClient):
    def send(self, msg_type, fields=()):
        super().send(msg_type, fields)
        return self.drain() if msg_type in "DFGSV" else None


def cancel(client, report):
    order = "|".join(f"{tag}={report[tag]}" for tag in (55, 54, 38))
    return client.send("F", f"11={client.fresh_id()}|41={report[11]}|{order}|60=<now>")


@pytest.fixture(scope="module")
def running(tmp_path_factory):
    folder = tmp_path_factory.mktemp("venue")
    text = TESTING.replace("[venue]", '[venue]\nmessage_log = "logs"')
    text = text.replace('comp_id = "BANK1"', 'comp_id = "BANK1"\nrequired_tags = { D = [1] }')
    with threaded_venue(text, folder) as venue:
        venue.logs = folder / "logs"
        yield venue


@pytest.fixture
def venue(running):
    running.reset(keep_connections=False)
    shutil.rmtree(running.logs)
    running.logs.mkdir()
    return running


def live(venue, comp_id="BROKER1"):
    return SessionGrade(**venue.get(f"/api/sessions/{comp_id}/grade"))


def both(venue, comp_id="BROKER1"):
    return live(venue, comp_id), grade_of((venue.logs / f"{comp_id}.messages.log").read_bytes())


@pytest.mark.parametrize("version", VERSIONS)
def test_order_faults_are_found_in_every_version(venue, version):
    with Client(venue.fix_port, "BROKER1", begin_string=version) as client:
        (first,) = client.buy("100@199", "11=a")
        client.buy("100@199", "11=a")
        client.send("F", "11=a|41=a|55=SAP|54=1|60=<now>|38=100")
        client.replace(first, "200@199")
        cancel(client, first)
        client.buy("100@199.001")
        client.buy("100@198.005")
        client.logout()
    for grade in both(venue):
        checks = ["reused_cl_ord_id", "reused_cl_ord_id", "wrong_orig_cl_ord_id"]
        assert found(grade) == [(check, "failure") for check in checks]
        assert grade.rejects[0].count == 2 and "Price (44)" in grade.rejects[0].cause


def test_t7_is_graded_by_its_own_answers(venue):
    sap = "55=1|48=1001|22=M"
    with FixClient(venue.fix_port, "BROKER1-T7", logon_fields=t7.LOGON) as client:
        client.request("BE", t7.user_request())
        venue.sell("SAP", 100, 200)
        client.request("D", t7.order("a", "44=200", sap))
        client.request("F", t7.request("11=b|41=a", sap))
        client.request("D", t7.order("a", "44=199|1138=10", sap))
        client.request("D", t7.order("a", "44=198", sap))  # Only a live order keeps its ID.
        client.logout()
    for grade in both(venue, "BROKER1-T7"):
        assert (grade.dialect, found(grade)) == ("t7", [("reused_cl_ord_id", "failure")])
        wanted = {"Trader logon", "Fill", "Iceberg", "Request crossed the end of its order"}
        assert wanted < set(exercised(grade))


def test_ids_come_again_after_a_new_day_and_after_a_reset(venue):
    with Client(venue.fix_port, "BROKER1") as client:
        for renew in (lambda: venue.advance(24 * 3600), venue.reset, lambda: None):
            ack = client.buy("100@199", "11=a")[-1].check("8", "150=0")
            replaced = client.replace(ack, "200@199", "11=b")[-1].check("8", "150=5")
            cancel(client, replaced)[-1].check("8", "150=4")
            renew()
        client.logout()
    now, logged = both(venue)
    assert (found(now), found(logged)) == ([], [])
    assert (exercised(now)["New order"], exercised(logged)["New order"]) == (1, 3)


def test_a_sessions_own_rules_and_strictness_hold_live(venue):
    with Client(venue.fix_port, "BANK1") as client:
        client.send("D", "11=a|55=SAP|54=1|38=1|40=2|44=199")
        client.logout()
    strict = SessionGrade(**venue.get("/api/sessions/BANK1/grade", strict=True))
    assert found(live(venue, "BANK1")) == [("missing_field", "warning"), ("own_rule", "failure")]
    assert strict.failures == 2


def test_the_list_of_grades_and_clearing_one(venue):
    with FixClient(venue.fix_port, "BROKER2", password="hunter2") as client:
        client.request("D", "11=a")
        verdicts = {row["session"]: row["verdict"] for row in venue.get("/api/grades")}
        assert (verdicts["BROKER2"], verdicts["BANK1"]) == ("failed", "no_traffic")
        shown = live(venue, "BROKER2").model_dump_json()
        assert "|554=***|" in shown and "hunter2" not in shown
        assert venue.delete("/api/sessions/BROKER2/grade")["failures"] == 0
        client.logout()
    assert live(venue, "BROKER2").verdict == "passed"
    assert venue.http.get("/api/sessions/NOBODY/grade").status_code == 404


def test_real_quickfix_and_its_own_log(venue, shared, tmp_path, monkeypatch):
    from tests.support.quickfix_client import QuickFixClient, quickfix, stock_dictionaries

    initiator, logs = quickfix.SocketInitiator, quickfix.FileLogFactory(str(tmp_path))
    monkeypatch.setattr(quickfix, "SocketInitiator", lambda *given: initiator(*given, logs))
    dictionaries = stock_dictionaries(shared, "FIX.4.4")
    with QuickFixClient(venue.fix_port, "BROKER1", "FIX.4.4", dictionaries) as client:
        (ack,) = client.buy("100@199", "11=a")
        (replaced,) = client.replace(ack, "200@199")
        client.go_offline()
        venue.sell("SAP", 50, 199)
        client.post("D", "11=late|21=1|55=SAP|54=1|60=<now>|38=10|40=2|44=190")
        client.go_online()
        cancel(client, replaced)
        assert found(live(venue)) == []
        client.buy("100@199", "11=a")
        client.go_offline()
    (written,) = tmp_path.glob("FIX.4.4-*.messages.current.log")
    for grade in (*both(venue), grade_of(written.read_bytes())):
        assert (grade.session, found(grade)) == ("BROKER1", [("reused_cl_ord_id", "failure")])
        wanted = {"ResendRequest sent", "ResendRequest served", "Partial fill", "Resent report"}
        assert wanted < set(exercised(grade))
