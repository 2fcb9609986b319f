"""Where stock dictionaries contradict each other, a client's first Reject is enough to adapt."""

import pytest
from structlog.testing import capture_logs

from tests.support.line import expect
from tests.support.trading import FIX44, FIX50, Book, Floor


def reject(line, message, tag, reason=2):
    return line.send("3", f"45={message[34]}|371={tag}|372={message.msg_type}|373={reason}")


def settings_named(logs):
    return [entry["setting"] for entry in logs if "setting" in entry]


@pytest.fixture
def floor():
    return Floor(FIX50)


def test_a_snapshot_rejected_for_its_update_time_comes_again_without_it(floor):
    line = floor["BANK"]
    floor["BROKER1"].buy("5@199")
    (first,), (second,) = (
        line.market_data("SAP", "263=0|50=desk"),
        line.market_data("MINI", "263=0"),
    )
    assert 779 in first
    with capture_logs() as logs:
        (again,) = reject(line, first, 779)
        expect(reject(line, second, 779), f"W|262={second[262]}|55=MINI")
    again.check("W", {262: first[262], 57: "desk", 270: 199, 779: None, 43: None})
    assert settings_named(logs) == ["last_update_time = false"]
    line.drop()
    assert 779 not in floor.logon("141=Y", sender="BANK").market_data()[0]
    assert 779 in floor["BROKER2"].market_data()[0]


@pytest.mark.parametrize("update", [0, 1])
def test_a_subscription_starts_afresh_from_the_book_as_it_then_is(floor, update):
    line = floor["BANK"]
    (first,) = line.market_data("SAP", f"265={update}")
    floor["BROKER1"].buy("5@199")
    (later,) = line.take()
    seen = Book(expect(reject(line, first, 779), "W"))
    assert update or reject(line, later, 779) == []
    floor["BROKER1"].buy("1@198")
    assert seen.apply(line.take()).sides == (["5@199", "1@198"], [])


def test_an_engine_that_misses_the_update_time_gets_it():
    line = Floor(FIX50, broker1={"last_update_time": False})["BROKER1"]
    (snapshot,) = line.market_data("SAP", "263=0")
    assert reject(line, snapshot, 779) == []
    assert 779 in reject(line, snapshot, 779, reason=1)[0]


def test_a_reject_for_another_cause_changes_nothing(floor):
    line = floor["BANK"]
    (snapshot,) = line.market_data()
    assert reject(line, snapshot, 48) == line.send("3", "45=999|371=779") == []
    assert 779 in line.market_data()[0]


def test_a_rejected_security_list_comes_again_without_the_disputed_tags(floor):
    line = floor["BANK"]
    (full,) = line.send("x", "320=r|559=4")
    assert all(tag in full for tag in (969, 561, 562))
    with capture_logs() as logs:
        (again,) = reject(line, full, 146, reason=16)
    assert settings_named(logs) == ["security_list_details = false"]
    for short in (again, *line.send("x", "320=r|559=4")):
        short.check("y", {320: "r", 146: 4, 969: None, 561: None, 562: None})
        assert short.all(58) == full.all(58)
    assert reject(line, again, 146) == []


@pytest.mark.parametrize("version, kept", [(FIX50, False), (FIX44, True)])
def test_a_setting_avoids_the_reject_of_the_security_list(version, kept):
    line = Floor(version, broker1={"security_list_details": False})["BROKER1"]
    assert (561 in line.send("x", "320=r|559=4")[0]) == kept


def test_an_engine_that_takes_no_list_of_instructions_gets_one_and_the_rest_in_text(floor):
    line = floor["BROKER1"]
    (report,) = expect(line.buy("1@199", "18=6 Q"), "8|18=6 Q")
    with capture_logs() as logs:
        expect(reject(line, report, 18, reason=5), f"8|18=6|150=0|17={report[17]}")
    assert settings_named(logs) == ["exec_inst_list = false"]
    expect(line.cancel(report), "8|150=4|18=6|58=ExecInst (18) 6 Q")
