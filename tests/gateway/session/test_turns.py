"""Busy clients take turns, and an application is told what it needs between its messages."""

from dataclasses import replace

import pytest

from gateway.dialects.echo import EchoApplication
from gateway.session import Application, SessionSettings
from tests.support.line import Rig, expect


def costly_rig(seconds, others=0):
    class Costly(EchoApplication):
        def on_message(self, message):
            rig.time += seconds
            super().on_message(message)

    rig = Rig(Costly)
    for number in range(others):
        rig.acceptor.add(SessionSettings(f"C{number}", "XETR"), Costly)
    return rig


def test_many_costly_clients_do_not_add_up_before_a_test_request():
    rig = costly_rig(0.3, others=20)
    bystander, lines = rig.logon(), [rig.logon(sender=f"C{n}") for n in range(20)]
    start = rig.time
    for line in lines:
        rig.step(line.receive, line.encode("D", "11=a"))
    rig.step(rig.acceptor.tick)
    rig.step(bystander.receive, bystander.encode("1", "112=x"))
    expect(bystander.take(), "0|112=x")
    assert rig.time - start < 1
    rig.wait(10)
    for line in lines:
        expect(line.take(), "D|11=a")
        assert not line.paused


def test_who_has_waited_longest_is_served_first():
    rig = costly_rig(0.3, others=3)
    lines = [rig.logon(sender=f"C{n}") for n in range(3)]
    for line in lines:
        rig.step(line.receive, b"".join(line.encode("D", {11: n}) for n in range(5)))
    for _ in range(6):
        rig.step(rig.acceptor.tick)
    assert [len(line.take()) for line in lines] == [3, 2, 2]


def test_a_logon_that_had_to_wait_is_answered():
    rig = costly_rig(0.3)
    busy, late = rig.logon(), rig.connect("B")
    rig.step(busy.receive, busy.encode("D", "11=a"))
    logon = late.encode("A", "98=0|108=30")
    rig.step(late.receive, logon[:40])
    rig.wait(0)
    assert not late.paused
    expect(late.feed(logon[40:]), "A")


def test_messages_held_behind_a_gap_are_released_in_slices():
    rig = costly_rig(0.3)
    line = rig.logon()
    first = line.encode("0")
    expect(line.feed(b"".join(line.encode("D", {11: n}) for n in range(5))), "2")
    rig.step(line.receive, first)
    expect(line.take(), "D|11=0")
    rig.wait(5)
    expect(line.take(), *(f"D|11={n}" for n in range(1, 5)))


class Tardy(Application):
    def __init__(self, session):
        super().__init__(session)
        self.owed = []

    def on_message(self, message):
        self.owed.append(b"11=%b\x01" % message.fields[11])

    def finish(self):
        while self.owed:
            self.session.send(b"D", self.owed.pop(0))


@pytest.mark.parametrize(
    ("between", "answer"), [(("1", "112=x"), "0|112=x"), (("D", "11="), "3|373=4")]
)
def test_what_was_put_off_goes_before_any_answer_of_the_session_layer(between, answer):
    line = Rig(Tardy).logon()
    requests = [("D", "11=a"), ("D", "11=b"), between, ("D", "11=c")]
    replies = line.feed(b"".join(line.encode(*request) for request in requests))
    expect(replies, "D|11=a", "D|11=b", answer, "D|11=c")


class Listening(Application):
    def on_logon(self):
        self.session.call_later(5, lambda: self.session.send(b"B", b"148=later\x01"))

    def on_test_request(self):
        self.session.send(b"B", b"148=first\x01")

    def on_reject(self, reject, rejected):
        self.session.send(b"B", b"148=%b\x01" % (b"gone" if rejected is None else rejected[2:9]))

    def on_second_logon(self, peer):
        self.session.send(b"B", b"148=%b\x01" % peer.encode())


def test_an_application_hears_of_rejects_test_requests_second_logons_and_its_timer():
    rig = Rig(Listening, password="right")
    line = rig.logon("554=right")
    expect(line.send("1", "112=x"), "B|148=first", "0|112=x")
    expect(line.send("3", "45=2"), "B|148=FIX.4.4")
    expect(line.send("3", "45=99") + line.send("3", "45=0"), "B|148=gone", "B|148=gone")
    expect(rig.connect().logon("554=wrong"), "5")
    assert line.take() == []
    expect(rig.connect().logon("554=right"), "5")
    expect(line.take(), "B|148=127.0.0.1:50000")
    rig.wait(4.9)
    assert line.take() == []
    rig.wait(0.2)
    expect(line.take(), "B|148=later")


def test_a_new_password_leaves_the_client_on_and_judges_its_next_logon():
    rig = Rig()
    line = rig.logon()
    rig.do(rig.acceptor.change, replace(rig.session.settings, password="new"))
    expect(line.send("D", "11=a"), "D|34=2")
    line.drop()
    expect(rig.connect(next_out=3).logon(), "5|58=the password in Password (554) is missing")
    expect(rig.connect(next_out=3).logon("554=new"), "A")


def test_another_version_logs_the_client_out():
    rig = Rig()
    line = rig.logon()
    rig.do(rig.acceptor.change, replace(rig.session.settings, begin_string="FIX.4.2"))
    expect(line.take(), "5|8=FIX.4.4|58=The session's settings have changed")
    expect(rig.connect(begin_string="FIX.4.2", next_out=2).logon(), "A|34=3")


def test_a_removed_session_is_unknown_and_starts_afresh_when_added_again():
    rig = Rig()
    line, settings = rig.logon(), rig.session.settings
    rig.do(rig.acceptor.remove, "A")
    expect(line.take(), "5|58=The session has been removed")
    expect(rig.connect().logon(), "5|58=SenderCompID (49) 'A' is not known")
    rig.do(rig.acceptor.add, settings, EchoApplication)
    expect(rig.connect().logon(), "A|34=1")
