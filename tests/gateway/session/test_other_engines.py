"""What engines other than QuickFIX C++, and people who type FIX, need of the session layer."""

import pytest
from structlog.testing import capture_logs

from gateway.session import mask_passwords
from gateway.session.message_log import MessageLog
from gateway.wire.text import with_ascii_text
from tests.support.line import Rig, expect, framed


@pytest.fixture
def offered():
    line = Rig(reset_on_logon=True).connect(next_out=7)
    expect(line.logon(), "A|34=1|141=Y", "2|34=2|7=1|16=0")
    return line


@pytest.mark.parametrize(
    ("answers", "next_out"),
    [
        ([], 1),
        ([("A", "34=1|98=0|108=30|141=Y"), ("4", "34=1|43=Y|123=Y|36=2")], 2),
        ([("4", "34=1|43=Y|123=Y|36=1")], 1),
        ([("4", "34=1|43=Y|123=Y|36=8")], 8),
    ],
    ids=["starts again", "confirms", "fills no gap", "overlooks the flag"],
)
def test_our_logon_says_that_we_reset_and_each_way_of_going_on_works(offered, answers, next_out):
    assert [reply for answer in answers for reply in offered.send(*answer)] == []
    offered.next_out = next_out
    for number in range(9):
        expect(offered.send("D", {11: number}), f"D|34={number + 3}|11={number}")


def test_a_client_that_starts_at_one_is_offered_no_reset():
    (logon,) = Rig(reset_on_logon=True).connect().logon()
    assert logon[141] is None


@pytest.mark.parametrize("strict", [False, True])
@pytest.mark.parametrize("version", ["4", "99", "8", "x"])
def test_another_application_version_is_rejected(version, strict):
    line = Rig(reject_unknown_tags=strict).logon(begin_string="FIXT.1.1")
    expect(line.send("j", f"1128={version}|372=8|380=0"), "3|45=2|371=1128|373=18")
    assert line.send("j", "1128=9|372=8|380=0") == []


@pytest.mark.parametrize(
    ("text", "spelt"),
    [
        ("§ 31, §§ 2 and 3".encode(), b"Sec. 31, Secs. 2 and 3"),
        ("Börse 5 € à 中".encode(), b"Boerse 5 EUR a ?"),
        ("Börse".encode("latin-1"), b"Boerse"),
    ],
)
def test_only_prose_is_spelt_in_ascii(text, spelt):
    body = b"11=\xf6\x0158=%b\x01354=6\x01355=\x0158=\xf6!\x01"
    assert with_ascii_text(body % text) == body % spelt


@pytest.mark.parametrize(("setting", "sent"), [(True, b"Sec. 31"), (False, "§ 31".encode())])
def test_text_is_ascii_only_where_the_session_says_so(setting, sent):
    rig = Rig(ascii_text=setting)
    line = rig.logon()
    rig.do(rig.session.logout, "§ 31")
    raw = line.take_bytes()
    assert b"\x0158=%b\x01" % sent in raw and int(raw[-4:-1]) == sum(raw[:-7]) % 256


STAND_INS = ["|", "^A", "^", ";", " ", ",", "\t", "\n", "\\x01", "\\001", "\\u0001", "<SOH>", "␁"]


@pytest.mark.parametrize("stand_in", STAND_INS)
def test_a_typed_logon_leaves_its_password_nowhere(stand_in, tmp_path):
    rig = Rig()
    rig.acceptor.taps.append(MessageLog(tmp_path))
    typed = framed("35=A|34=1|49=A|554=open sesame|98=0|").replace(b"\x01", stand_in.encode())
    with capture_logs() as lines:
        rig.connect().feed(typed)
    logged = (tmp_path / "refused.log").read_bytes()
    assert b"554=***" in logged and b"98=0" in logged
    assert not any(word in f"{logged}{lines}" for word in ("open", "sesame"))


def test_one_mistyped_separator_in_a_sound_logon_leaves_the_password_nowhere(tmp_path):
    rig = Rig()
    rig.acceptor.taps.append(MessageLog(tmp_path))
    rig.connect().logon("108=30^554=sesame")
    (refusal,) = rig.acceptor.refused_logons
    assert "HeartBtInt" in refusal.cause and "sesame" not in refusal.cause
    assert b"sesame" not in (tmp_path / "A.messages.log").read_bytes()


def test_prose_in_an_order_is_no_password():
    order = framed("35=D|58=lot 96=blue|")
    assert mask_passwords(order) == order


def test_the_taps_are_shown_what_a_client_sent_behind_its_logout():
    rig, heard = Rig(), []
    line = rig.logon()
    rig.acceptor.taps.append(lambda _, way, frames, __: heard.extend(frames * (way == "in")))
    sent = [line.encode("5"), line.encode("D", "11=late")]
    expect(line.feed(b"".join(sent)), "5")
    assert heard == sent
