import gzip
import io
import time

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from fix_specs.textfile import UnreadableFile
from gateway.grading import logfile, offline
from gateway.grading.offline import grade_logs
from tests.support.fixclient import encode, pairs_of
from tests.support.fixlog import (
    LOGON,
    bare_log,
    found,
    grade_of,
    grades_of,
    our_log,
    play,
    quickfix_log,
    stamp,
)

SCRIPT = f"""{LOGON}C D 11=Größe|40=2\nV 8 11=Größe|37=1|150=0|39=0\nV 8 11=Größe|37=1|150=F|39=2
    +40\nC F 11=b|41=Größe\nV 9 11=b|102=0\nC 5\nV 5"""
FINDINGS = [("missed_heartbeat", "failure"), ("request_on_dead_order", "failure")]
STATUS = "11=a|55=SAP|54=1"
CLEAN = quickfix_log(SCRIPT)


def check(data):
    grade = grade_of(data)
    assert (grade.session, grade.client_messages, grade.venue_messages) == ("BROKER1", 4, 5)
    assert (found(grade), grade.ungraded) == (FINDINGS, 0)
    assert "Größe" in grade.findings[1].expected


def local(seconds, form):
    return time.strftime(form, time.gmtime(seconds + 3600))


@pytest.mark.parametrize("log", [our_log, quickfix_log])
@pytest.mark.parametrize("separator", [b"\x01", b"|", b"^A", b" | ", b"<SOH>", rb"\x01", b";"])
def test_any_separator(separator, log):
    check(log(SCRIPT).replace(b"\x01", separator))


PREFIXES = {
    "QuickFIX/J file": lambda t: f"{stamp(t)}: ",
    "QuickFIX/J file without times": lambda t: "",
    "QuickFIX/n file": lambda t: f"{stamp(t)} : ",
    "QuickFIX/n screen": lambda t: "<incoming> ",
    "QuickFIX screen": lambda t: f"<{stamp(t)}, FIX.4.4:BROKER1->XETR, incoming>\n  (",
    "QuickFIX/J screen": lambda t: f"<{stamp(t)}, FIX.4.4:BROKER1->XETR, outgoing> (",
    "SLF4J in local time": lambda t: local(t, "%Y-%m-%d %H:%M:%S,000 quickfixj.msg.incoming - "),
}


@pytest.mark.parametrize("prefix", PREFIXES.values(), ids=PREFIXES)
def test_any_prefix(prefix):
    suffix = b")\n" if prefix(0).endswith("(") else b"\n"
    check(quickfix_log(SCRIPT, prefix).replace(b"\x01\n", b"\x01" + suffix))


SAVED = {
    "CRLF": CLEAN.replace(b"\n", b"\r\n"),
    "CR": CLEAN.replace(b"\n", b"\r"),
    "no line breaks": bare_log(SCRIPT).replace(b"\n", b""),
    "no last separator": CLEAN.replace(b"\x01\n", b"\n").replace(b"\x01", b"|"),
    "byte-order mark": b"\xef\xbb\xbf" + our_log(SCRIPT),
    "UTF-16": CLEAN.decode().encode("utf-16"),
    "UTF-16 without a mark": our_log(SCRIPT).decode().encode("utf-16-be"),
    "Latin-1": CLEAN.decode().encode("latin-1"),
    "other lines": b"Session log\n\n" + CLEAN.replace(b"\n", b"\nDisconnecting\n"),
}


@pytest.mark.parametrize("data", SAVED.values(), ids=SAVED)
def test_however_it_was_saved(data):
    check(data)


def test_summer_time_in_the_prefix_is_no_silence():
    script = LOGON + "+20\nC 0\nV 1 112=t\n+1\nC 0 112=t\n" * 3
    (start, *_) = next(play(script))
    log = quickfix_log(script, lambda t: f"{stamp(t + 3600 * (t > start + 20))} : ")
    assert found(grade_of(log)) == []


@pytest.mark.parametrize(
    "event",
    [
        b"<20160318-09:05:00, FIX.4.4:BROKER1->XETR, event>\n  (Could not parse ",
        b"INFO quickfixj.event - FIX.4.4:BROKER1->XETR: Enqueued at pos 2: ",
    ],
)
def test_a_message_that_an_event_quotes_is_not_counted_twice(event):
    lines = bare_log(SCRIPT).splitlines(keepends=True)
    check(b"".join([*lines[:3], event, lines[2], *lines[3:]]))


def test_a_value_may_hold_a_line_break_or_a_whole_message():
    frames = [frame for _, _, frame in play(LOGON)]
    inner = frames[0].decode()
    header = {34: 2, 49: "BROKER1", 52: stamp(next(play(LOGON))[0]), 56: "XETR"}
    frames.append(encode("FIX.4.4", "H", header, f"{STATUS}|58=one\ntwo"))
    frames.append(
        encode(
            "FIX.4.4", "H", header | {34: 3}, [*pairs_of(STATUS), (354, len(inner)), (355, inner)]
        )
    )
    grade = grade_of(b"\n".join(frames))
    assert (grade.client_messages, grade.verdict) == (3, "passed")


@pytest.mark.parametrize("separator", [" ", ";"])
def test_a_value_may_hold_the_logs_separator(separator):
    log = quickfix_log(f"{LOGON}C D 11=a|58=one{separator}two").replace(b"\x01", separator.encode())
    assert found(grade_of(log, strict=True)) == []


def test_messages_typed_without_length_and_checksum():
    grade = grade_of(b"8=FIX.4.4|35=D|34=2|49=A|56=B|11=a\n8=FIX.4.4|35=D|34=3|49=A|56=B|11=a|\n")
    assert found(grade) == [("reused_cl_ord_id", "failure")]


@pytest.mark.parametrize("log", [our_log, quickfix_log])
@pytest.mark.parametrize("lost", [10, 55])
def test_a_message_cut_short_is_ungraded_and_raises_no_alarm(log, lost):
    lines = log(LOGON + "V 1 112=t\nC 0 112=t\n+30\nC 0\nV 0\n+30\nC 0\nC 5\nV 5").splitlines()
    lines[3] = lines[3][:-lost]
    grade = grade_of(b"\n".join(lines))
    assert (found(grade), grade.ungraded, grade.verdict) == ([], 1, "incomplete")


def test_a_line_or_message_beyond_the_limit(monkeypatch):
    monkeypatch.setattr(logfile, "MAX_MESSAGE_BYTES", 300)
    check(bare_log(SCRIPT).replace(b"\n", b""))
    grade = grade_of(bare_log(LOGON + f"C H 58={'x' * 1000}\nC 0"))
    assert (grade.client_messages, grade.ungraded) == (2, 1)


@pytest.mark.parametrize("log", [our_log, quickfix_log])
def test_several_sessions_in_one_file(log):
    both = log(SCRIPT) + log(LOGON + "C 5\nV 5", client="BROKER2")
    data = both if log is our_log else b"".join(sorted(both.splitlines(True), key=lambda x: x[:27]))
    verdicts = [(grade.session, grade.verdict) for grade in grades_of(data)]
    assert verdicts == [("BROKER1", "failed"), ("BROKER2", "passed")]
    assert grade_of(data, "BROKER2").verdict == "passed"


@pytest.mark.parametrize("script", ["V A\nV 0\nC 0\nC D 11=a", "C 0\nV 8 37=1", LOGON])
def test_the_client_is_found_from_what_each_side_sends(script):
    assert grade_of(quickfix_log(script)).session == "BROKER1"


def test_heartbeats_alone_need_the_client_named():
    log = quickfix_log("V 0\nC 0")
    with pytest.raises(UnreadableFile, match="whether XETR or BROKER1 is the client; name it"):
        grades_of(log)
    assert "HeartBtInt is unknown" in grade_of(log, "BROKER1").notes[0]
    with pytest.raises(UnreadableFile, match=r"NOBODY is no client here; .* BROKER1, XETR"):
        grades_of(log, "NOBODY")


def test_files_of_one_direction_each_are_merged_on_request():
    frames = list(play(SCRIPT.replace("\n", "\n+0.01\n")))
    halves = [b"\n".join(f for _, way, f in frames if way == side) for side in ("in", "out")]
    (merged,) = grade_logs([("log", io.BytesIO(half)) for half in halves], merge=True)
    assert found(merged) == FINDINGS
    assert grade_of(halves[1]).verdict == "no_traffic"
    assert grade_of(quickfix_log("C D 11=a")).verdict == "incomplete"


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        (b"", "holds no FIX message"),
        (b"Created session\nConnecting\n", "holds no FIX message"),
        (b"20160318-09:05:00.000 connect : 127.0.0.1:5\n", "holds no FIX message with"),
        (b"8=FIX.4.4|9=5|35=0|10=000|", "holds no FIX message with a SenderCompID"),
        (gzip.compress(CLEAN), "a gzip archive"),
        (b"8=FIX.4.4|35=0|49=A|56=A|", "both sides are A"),
    ],
    ids=range(6),
)
def test_a_file_without_gradable_fix_is_an_error(data, cause):
    with pytest.raises(UnreadableFile, match=f"^test.log: .*{cause}"):
        grades_of(data)


def test_the_limits_on_sessions_and_on_what_is_held_back(monkeypatch):
    monkeypatch.setattr(offline, "MAX_SESSIONS", 3)
    monkeypatch.setattr(offline, "UNDECIDED_BYTES", 5_000)
    many = b"".join(quickfix_log(LOGON, client=f"C{n}") for n in range(4))
    with pytest.raises(UnreadableFile, match="more than 3 sessions"):
        grades_of(many)
    assert grade_of(many, "C3").verdict == "passed"
    with pytest.raises(UnreadableFile, match="name it with --client"):
        grades_of(quickfix_log("C 0\n" * 20 + "C D 11=a"))


@settings(max_examples=100)
@given(
    st.sampled_from([CLEAN, our_log(SCRIPT)]),
    st.lists(st.tuples(st.integers(0, 1200), st.integers(0, 30), st.binary(max_size=4))),
)
def test_a_damaged_log_gives_a_grade_or_a_named_error(data, edits):
    for at, length, text in edits:
        data = data[:at] + text + data[at + length :]
    try:
        assert all(grade.model_dump_json() for grade in grades_of(data))
    except UnreadableFile as error:
        assert str(error).startswith("test.log: ")
