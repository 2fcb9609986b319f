import pytest

from tests.support.fixlog import (
    LOGON,
    bare_log,
    exercised,
    found,
    grade_of,
    our_log,
    quickfix_log,
)

DUP = "43=Y|122=<now>"
GAP = "C 0 34=5\nV 2 7=2|16=0\n"

CORRECT = {
    "heartbeats a second late": "+31\nC 0\nV 0\n+31\nC 0\nV 0\nC 5\nV 5",
    "traffic in place of heartbeats": "+20\nC H 11=a\n+20\nC H 11=a\n+20\nC H 11=a",
    "no heartbeats agreed": "C A 34=1|108=0|141=Y\nV A 34=1|108=0|141=Y\n+900\nC H 11=a",
    "a TestRequest answered": "V 1 112=t\n+1\nC 0 112=t\n+29\nC 0\nC 5\nV 5",
    "a Heartbeat that crosses a TestRequest": "V 1 112=t\nC 0\nC 0 112=t\n+9\nC 5\nV 5",
    "a TestRequest as the line drops": "V 0\nV 1 112=t\n! fault\n+99\nC A 108=30\nV A 108=30",
    "a TestRequest lost in a gap": f"""V 1 34=5|112=t\nC 2 7=2|16=0\nV 4 34=2|{DUP}|123=Y|36=6
        +30\nC 0\n+30\nC 0""",
    "a TestRequest held behind a gap": f"""V 1 34=3|112=t\nC 2 7=2|16=0\nV 4 34=2|{DUP}|123=Y|36=3
        V 1 112=u\nC 0 112=t\nC 0 112=u""",
    "waiting for a silent venue": "+30\nC 0\n+6\nC 1 112=t\n+36\nC 5",
    "a night offline": "C 5\nV 5\n! client_logout\n+50000\nC A 108=30\nV A 108=30\nC 0",
    "a reset at Logon": f"C 0\nV 0\nC 5\nV 5\n{LOGON}C 0",
    "a reset within the session": f"C 0\nV 0\n{LOGON}C 0",
    "a venue that resets at each Logon": "C 0\nC 5\nV 5\nC A 34=1|108=30\nV A 34=1|108=30\nC 0",
    "messages sent while offline": f"""! fault\nC A 34=5|108=30\nV A 108=30\nV 2 7=2|16=0
        C D 34=2|{DUP}|11=a\nC 4 34=3|{DUP}|123=Y|36=6\n+29\nC 0""",
    "a gap fill that leaves out the Logon": f"""! fault\nC A 34=5|108=30\nV A 108=30
        V 2 7=2|16=0\nC 4 34=2|{DUP}|123=Y|36=5\n+29\nC 0""",
    "a slow but steady resend": f"""! fault\nC A 34=5|108=30\nV A 108=30\nV 2 7=2|16=0\n+8
        C H 34=2|{DUP}\n+8\nC H 34=3|{DUP}\n+8\nC H 34=4|{DUP}\nC 5""",
    "a gap asked for": f"V 0 34=4\nC 2 7=2|16=0\nV 4 34=2|{DUP}|123=Y|36=5\n+29\nC 0",
    "a gap that NextExpectedMsgSeqNum fills": f"""! fault\nC A 108=30|789=2\nV A 34=4|108=30
        V 4 34=2|{DUP}|123=Y|36=5\n+29\nC 0""",
    "the venue's duplicate": f"V 0\nV 0 34=2|{DUP}\n+29\nC 0",
    "its own possible duplicate": f"C H 11=a\nC H 34=2|{DUP}|11=a\nC 0",
    "a SequenceReset unasked": "C 4 36=50\nC 0 34=50",
}

FAULTY = {
    "a late heartbeat": ("+35\nC 0", "missed_heartbeat", "every 30 seconds", "35.0 seconds"),
    "only answers": ("+36\nV 1 112=t\nC 0 112=t", "missed_heartbeat", "every 30", "36.0 seconds"),
    "only answers, at a short interval": (
        "C A 34=1|108=1|141=Y\nV A 34=1|108=1|141=Y\n"
        + "".join(f"+1.2\nV 1 112={n}\nC 0 112={n}\n" for n in range(3)),
        *("missed_heartbeat", "Heartbeat of its own", "3 times"),
    ),
    "no answer": (
        "V 1 112=t\n+20\nC H 11=a\n+20\nC H 11=a",
        *("unanswered_test_request", "TestReqID (112) = t", "none in 40.0 seconds"),
    ),
    "the wrong answer": ("V 1 112=t\nC 0 112=x", "unanswered_test_request", "= t", "= x"),
    "a plain answer": ("V 1 112=t\n+3\nC 0", "unanswered_test_request", "= t", "without"),
    "a number again": ("C 0\nC 0\nC 0 34=2\nC 0", "seq_num_too_low", "(34) = 4", "2"),
    "a ResendRequest ignored": (
        "! fault\nC A 34=5|108=30\nV A 108=30\nV 2 7=2|16=0\n+11\nC 0",
        *("ignored_resend_request", "2 to 4", "nothing for 2 in 11.0 seconds"),
    ),
    "a ResendRequest half served": (
        f"""! fault\nC A 34=5|108=30\nV A 108=30\nV 2 7=2|16=0\nC H 34=2|{DUP}\nC H 34=4|{DUP}
        +3\nC 5""",
        *("ignored_resend_request", "3 to 4", "a Logout, and nothing for 3"),
    ),
    "a resend without its flag": (
        "! fault\nC A 34=3|108=30\nV A 108=30\nV 2 7=2|16=0\nC H 34=2",
        *("faulty_resend", "PossDupFlag (43) = Y", "no such field"),
    ),
    "a resend without its time": ("C H\nC H 34=2|43=Y", "faulty_resend", "(122)", "no such field"),
    "a Reject": (
        "C D 11=a\nV 3 45=2|371=54|373=1|58=Side (54) is missing",
        *("invalid_message", "a valid message", "Side (54) is missing"),
    ),
}

logs = pytest.mark.parametrize("log", [our_log, quickfix_log, bare_log])


@logs
@pytest.mark.parametrize("script", CORRECT.values(), ids=CORRECT)
def test_a_correct_client_raises_no_alarm(script, log):
    grade = grade_of(log(LOGON + script))
    assert (found(grade), grade.verdict) == ([], "passed")


@logs
@pytest.mark.parametrize("case", FAULTY.values(), ids=FAULTY)
def test_a_fault_is_named_with_what_was_expected_and_received(case, log):
    script, check, expected, received = case
    grade = grade_of(log(LOGON + script))
    assert (found(grade), grade.verdict) == ([(check, "failure")], "failed")
    assert expected in grade.findings[0].expected
    assert received in grade.findings[0].received


@logs
@pytest.mark.parametrize("skew", [-100, 100])
def test_a_clock_that_is_off_changes_nothing(log, skew):
    for script in CORRECT.values():
        assert found(grade_of(log(LOGON + script, skew=skew))) == []
    for script, check, *_ in FAULTY.values():
        assert found(grade_of(log(LOGON + script, skew=skew))) == [(check, "failure")]


def test_a_finding_shows_the_messages_around_the_one_at_fault():
    grade = grade_of(our_log(LOGON + "C 0\n" * 5 + "C 0 34=3|58=again\n" + "V 0\n" * 5))
    (finding,) = grade.findings
    assert finding.line == 8
    assert [m.line for m in finding.messages] == [5, 6, 7, 8, 9, 10, 11]
    (culprit,) = [m for m in finding.messages if m.culprit]
    assert culprit.sender == "client" and "|58=again|" in culprit.text
    assert "PossDupFlag" in finding.rule


@logs
def test_a_dead_client_misses_its_heartbeat_and_the_test_request(log):
    grade = grade_of(log(LOGON + "+30\nV 0\n+6\nV 1 112=t\n+36\nV 5\n! heartbeat_timeout"))
    assert {check for check, _ in found(grade)} == {"missed_heartbeat", "unanswered_test_request"}


def test_time_spent_behind_a_throttle_is_not_the_clients_silence():
    waited = "V 1 112=t\n+50\nC 0 112=t|52=20160318-09:05:01.000\nC 0 52=20160318-09:05:31.000"
    assert found(grade_of(our_log(LOGON + waited))) == []


@logs
def test_a_skipped_number_that_is_made_good_is_a_warning(log):
    grade = grade_of(log(LOGON + GAP + f"C 4 34=2|{DUP}|123=Y|36=6"))
    assert (found(grade), grade.verdict) == ([("seq_num_skipped", "warning")], "passed")
    assert exercised(grade)["ResendRequest served"] == 1


@pytest.mark.parametrize("answer", ["C 4 36=6", f"C 0 34=2|{DUP}\nC 4 34=3|{DUP}|123=Y|36=6"])
def test_a_reset_or_a_resent_heartbeat_in_place_of_a_gap_fill_fails(answer):
    assert found(grade_of(our_log(LOGON + GAP + answer)))[1:] == [("faulty_resend", "failure")]


def test_an_ignored_gap_is_certain_only_where_the_log_is_known_to_be_whole():
    script = LOGON + "V 0\nV 0 34=6\n+11\nC 0"
    assert found(grade_of(our_log(script))) == [("ignored_gap", "failure")]
    assert grade_of(our_log(script)).findings[0].expected == "a ResendRequest for 3 to 5"
    assert found(grade_of(quickfix_log(script))) == [("ignored_gap", "warning")]


def test_a_log_that_leaves_out_heartbeats_raises_no_alarm():
    script = LOGON + "V 1 112=t\nC 0 112=t\n" + ("+30\nC 0\nV 0\n" * 4 + "C H 11=a\nV B\n") * 3
    lines = quickfix_log(script + "V 1 112=u\nC 0 112=u\n+20\nV B").splitlines(keepends=True)
    grade = grade_of(b"".join(line for line in lines if b"\x0135=0\x01" not in line))
    assert (found(grade), grade.verdict) == ([], "passed")
    assert "taken for heartbeats" in grade.notes[0]


def test_a_line_dropped_by_the_client_is_a_warning_and_a_slow_reader_a_failure():
    assert found(grade_of(our_log(LOGON + "! connection_lost"))) == [
        ("unclean_disconnect", "warning")
    ]
    assert found(grade_of(our_log(LOGON + "! slow_reader"))) == [("unclean_disconnect", "failure")]


def test_a_client_that_never_gets_in_has_not_passed():
    grade = grade_of(quickfix_log("C A 108=30|554=hunter2\nV 5 58=wrong password"))
    assert (found(grade), grade.verdict) == ([("refused_logon", "warning")], "incomplete")
    assert "hunter2" not in grade.model_dump_json()
    low = grade_of(quickfix_log("C A 108=30\nV 5 58=MsgSeqNum too low, expecting 9 but received 1"))
    assert found(low) == [("seq_num_too_low", "failure")]


def test_a_check_that_had_no_occasion_says_so():
    checks = grade_of(our_log(LOGON + "V 1 112=t\nC 0 112=t")).checks
    occasions = {check.check: check.occasions for check in checks}
    assert (occasions["unanswered_test_request"], occasions["ignored_resend_request"]) == (1, 0)


def test_all_findings_are_counted_and_the_first_and_latest_ten_kept():
    grade = grade_of(our_log(LOGON + "+40\nC 0\n" * 50))
    assert grade.failures == 50
    assert [f.line for f in grade.findings] == [*range(3, 13), *range(43, 53)]


SENT = LOGON + "C D 11=a\n+1\nC 0\nC D 11=b\n+1\n"
FILL_3 = f"C 4 34=3|{DUP}|123=Y|36=4"
RESENDS = {
    "with a changed field": (f"V 2 7=2|16=2\nC D 34=2|{DUP}|11=a|38=99", "OrderQty (38) changed"),
    "as another message": (f"V 2 7=2|16=2\nC D 34=2|{DUP}|11=b", "ClOrdID (11) changed"),
    "with another time": (
        "V 2 7=2|16=2\nC D 34=2|43=Y|122=20160318-09:05:02|60=20160318-09:05:00.000|11=a",
        "OrigSendingTime (122) is 20160318-09:05:02",
    ),
    "beyond the range": (f"V 2 7=3|16=3\n{FILL_3}\nC D 34=4|{DUP}|11=b", "EndSeqNo (16) = 3"),
    "before the range": (f"V 2 7=3|16=3\nC D 34=2|{DUP}|11=a\n{FILL_3}", "BeginSeqNo (7) = 3"),
    "twice": (f"V 2 7=3|16=3\n{FILL_3}\n{FILL_3}", "repeats 3"),
    "under a new number": ("V 2 7=2|16=2\nC D 11=a", "under a new MsgSeqNum"),
    "by a gap fill that is too long": (f"V 2 7=2|16=0\nC 4 34=2|{DUP}|123=Y|36=9", "(36) is 9"),
}


@pytest.mark.parametrize(("script", "words"), RESENDS.values(), ids=RESENDS)
def test_a_resend_keeps_to_the_range_and_to_the_original(script, words):
    grade = grade_of(our_log(SENT + script))
    assert found(grade) == [("faulty_resend", "failure")]
    assert words in grade.findings[0].summary


@logs
def test_a_resend_may_order_its_fields_anew_and_must_reach_the_end(log):
    script = f"{SENT}V 2 7=2|16=0\nC D 34=2|{DUP}|38=100|11=a\n{FILL_3}\n"
    assert found(grade_of(log(f"{script}C D 34=4|{DUP}|11=b\n+11\nC 0"), strict=True)) == []
    assert found(grade_of(log(f"{script}+11\nC 0"))) == [("ignored_resend_request", "failure")]


@pytest.mark.parametrize(
    ("script", "finding"),
    [
        ("V 0 34=5\nC 2 7=3|16=0", ("faulty_resend_request", "failure")),
        ("V 4 36=9\nV 0 34=9\nC 2 7=3|16=0", ("faulty_resend_request", "failure")),
        (
            f"V 0 34=5\nC 2 7=2|16=0\nV 4 34=2|{DUP}|123=Y|36=5\n+3\nC 2 7=2|16=0",
            ("faulty_resend_request", "warning"),
        ),
        ("V 1 112=t\nC 0 112=t\nC 0 112=t", ("uncalled_for", "warning")),
        ("V 8 37=1\nC 3 45=2", ("uncalled_for", "failure")),
        ("V B 148=x\nC j 45=2|372=B|380=3", ("uncalled_for", "warning")),
        ("C D 11=a\nV 8 11=a|17=x\nC Q 17=x", ("uncalled_for", "failure")),
        ("C D 11=a\nV 8 11=a|17=x\nV 8 11=a|17=x\nC Q 17=x", ("uncalled_for", "warning")),
        ("C 5\nC D 11=a", ("uncalled_for", "failure")),
        (f"C D {DUP}|11=a", ("faulty_resend", "warning")),
    ],
)
def test_a_session_message_needs_its_cause(script, finding):
    assert found(grade_of(our_log(LOGON + script))) == [finding]


@pytest.mark.parametrize("log", [quickfix_log, bare_log])
@pytest.mark.parametrize("first_has_sent", [0, 1, 3])
def test_logons_of_a_second_copy_that_nobody_answers_leave_the_first_alone(log, first_has_sent):
    number, script = 2 + first_has_sent, LOGON + "C 0\nV 0\n" * first_has_sent
    for n in range(3):
        script += f"+5\nC A 34={2 + n}|108=30\n+5\nC D 34={number + n}|11={n}\nV 0\n"
    grade = grade_of(log(script + "C 5\nV 5"), strict=True)
    assert (found(grade), grade.notes) == ([], ["3 of the client's Logons got no answer."])


@pytest.mark.parametrize("log", [quickfix_log, bare_log])
def test_only_a_logon_that_is_answered_counts_as_accepted(log):
    answered = f"C A 108=30\nV A 108=30\nV 2 7=1|16=0\nC 4 34=1|{DUP}|123=Y|36=7\n+20\nC 0"
    grade = grade_of(log("C A 108=30\n+30\n" * 5 + answered), strict=True)
    assert (found(grade), grade.checks[0].check, grade.checks[0].occasions) == (
        [],
        "refused_logon",
        1,
    )
