import pytest

from gateway.grading import offline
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
ENTER = "C D 11=a|40=2\nV 8 11=a|37=7|150=0|39=0|60=20160318-09:05:00\n"
FILL = "V 8 11=a|37=7|150=F|39=2\n"
REPLACE = "C G 11=b|41=a\nV 8 11=b|41=a|37=7|150=5|39=0\n"
TOO_LATE = "V 9 11=c|41=a|37=7|39=2|102=0\n"
RECONNECT = "! fault\n+60\nC A 108=30\n"

CORRECT = {
    "a chain": f"{REPLACE}+5\nC G 11=c|41=b\nV 8 11=c|41=b|37=7|150=5|39=0\n+5\nC F 11=d|41=c",
    "a chain ahead of the answers": "C G 11=b|41=a\nC G 11=c|41=b\nC F 11=d|41=c",
    "the old ID after a refused replace": "C G 11=b|41=a\nV 9 11=b|41=a|102=99\n+5\nC F 11=c|41=a",
    "a request that crosses the refusal of a replace": """C G 11=b|41=a\nV 9 11=b|41=a|102=99
        C F 11=c|41=b\nV 9 11=c|41=b|102=1""",
    "a cancel that crosses a fill": f"{FILL}+0.5\nC F 11=c|41=a\n{TOO_LATE}",
    "a cancel that crosses a fill in T7": f"{FILL}C F 11=c|41=a\nV j 45=3|379=c|380=10000",
    "a cancel after a partial fill": "V 8 11=a|37=7|150=F|39=1\n+9\nC F 11=c|41=a",
    "a cancel before the resend of a fill": f"""{RECONNECT}V A 34=4|108=30\nC F 11=c|41=a
        C 2 7=3|16=0\nV 8 34=3|{DUP}|11=a|37=7|150=F|39=2""",
    "a cancel after a fill that the dropped line lost": f"""{FILL}{RECONNECT}V A 108=30
        C F 11=c|41=a\nC 2 7=3|16=0""",
    "a cancel while the fill waits behind a gap": """V 8 34=5|11=a|37=7|150=F|39=2\nC 2 7=3|16=0
        +5\nC F 11=c|41=a""",
    "a cancel after the fill was taken back": f"{FILL}V 8 11=a|37=7|150=H|39=0\n+5\nC F 11=c|41=a",
    "a status request for a filled order": f"{FILL}+5\nC H 11=a\nV 8 11=a|37=7|150=I|39=2",
    "a possible duplicate": f"C D 34=2|{DUP}|11=a|40=2",
    "a possible resend, refused": "C D 97=Y|11=a\nV 8 11=a|150=8|39=8|103=6\n+5\nC F 11=c|41=a",
    "the same ID after a Reject": """C D 11=x\nV j 45=3|380=8\nC D 11=x\nV 8 11=x|37=8|150=0|39=0
        +5\nC F 11=c|41=x""",
    "a new day by the venue's clock": f"""{FILL}+5\nC D 11=a
        V 8 11=a|37=9|150=0|39=0|60=20160321-09:00:00\n+5\nC F 11=c|41=a""",
    "a new day by the wall clock": f"""{FILL}C 5\nV 5\n+86400\nC A 108=30\nV A 108=30\nC D 11=a
        V 8 11=a|37=9|150=0|39=0\n+5\nC F 11=c|41=a""",
    "a reset of the numbers": f"{FILL}{LOGON}C D 11=a\nV 8 11=a|37=9|150=0|39=0",
    "a reset of the venue": f"{FILL}+5\n{ENTER}+5\nC F 11=c|41=a",
    "a cancel right behind an order whose ID is free again": f"""{FILL}+5\nC D 11=a\nC F 11=c|41=a
        V 8 11=a|37=7|150=0|39=0\nV 8 11=c|41=a|37=7|150=4|39=4""",
    "a cancel of an order that a reset took": "+5\nC F 11=c|41=a\nV 9 11=c|41=a|102=1",
    "a cancel of an order from elsewhere": "C F 11=c|41=z\nV 8 11=c|41=z|37=3|150=4|39=4",
    "another session's cancel under one of our IDs": """C D 11=x\nV 8 11=x|37=8|150=0|39=0
        V 8 11=a|41=x|37=8|150=4|39=4\n+5\nC F 11=c|41=a""",
    "a cancel that crosses another session's replace": """V 8 11=z|41=a|37=7|150=5|39=0
        C F 11=c|41=a\nV 9 11=c|41=a|102=1""",
}

REUSED, CHAIN, DEAD = "reused_cl_ord_id", "wrong_orig_cl_ord_id", "request_on_dead_order"
FAULTY = {
    "an order's ID again": ("C D 11=a\nV 8 11=a|150=8|39=8|103=6\n+5\nC F 11=c|41=a", REUSED, "a,"),
    "in T7": ("C D 11=a\nV j 45=3|379=a|380=10002", REUSED, "a,"),
    "on a cancel": ("C F 11=a|41=a\nV 9 11=a|41=a|102=6", REUSED, "a,"),
    "before the first answer": (
        """C D 11=x\nC D 11=x\nV 8 11=x|37=8|150=0|39=0\nV 8 11=x|150=8|39=8|103=6
        +5\nC F 11=c|41=x""",
        *(REUSED, "x,"),
    ),
    "an ID from before the log": ("C D 11=old\nV 8 11=old|150=8|39=8|103=6", REUSED, "old,"),
    "the chain's first ID": (f"{REPLACE}+3\nC F 11=c|41=a", CHAIN, "a, which was replaced"),
    "the same at once": (f"{REPLACE}C F 11=c|41=a\nV 9 11=c|102=1", CHAIN, "a, which was replaced"),
    "a refused replace's ID": (
        "C G 11=b|41=a\nV 9 11=b|41=a|102=99\n+3\nC F 11=c|41=b",
        *(CHAIN, "b, which was refused"),
    ),
    "the OrderID as OrigClOrdID": ("C F 11=c|41=7\nV 9 11=c|41=7|102=1", CHAIN, "7, which the"),
    "a cancel of a filled order": (f"{FILL}+3\nC F 11=c|41=a\n{TOO_LATE}", DEAD, "cancel, 3.0"),
    "of one filled while a replace is pending": (
        "V 8 11=a|37=7|150=F|39=E|38=100|14=100\n+3\nC F 11=c|41=a",
        *(DEAD, "a cancel"),
    ),
    "after T7's mass cancel": ("V UBZ 535=6|535=7\n+3\nC F 11=c|41=a", DEAD, "a cancel"),
    "a replace of an expired order": (
        "V 8 11=a|37=7|150=C|39=C\n+3\nC G 11=c|41=a",
        DEAD,
        "replace",
    ),
    "a cancel of a rejected order": (
        "C D 11=x\nV 8 11=x|150=8|39=8|103=1\n+3\nC F 11=c|41=x",
        *(DEAD, "a cancel"),
    ),
}

logs = pytest.mark.parametrize("log", [our_log, quickfix_log, bare_log])


def grade(script, log=our_log):
    return grade_of(log(LOGON + script))


@logs
@pytest.mark.parametrize("script", CORRECT.values(), ids=CORRECT)
def test_a_correct_client_raises_no_alarm(script, log):
    assert found(grade(ENTER + script, log)) == []


@logs
@pytest.mark.parametrize("case", FAULTY.values(), ids=FAULTY)
def test_a_fault_is_named(case, log):
    script, check, received = case
    result = grade(ENTER + script, log)
    assert found(result) == [(check, "failure")]
    assert received in result.findings[0].received


@logs
def test_in_fix_50_the_order_id_alone_names_an_order(log):
    def findings(script):
        return found(grade_of(log(LOGON + ENTER + script, version="FIXT.1.1")))

    assert findings("C F 11=c|37=7\nV 8 11=c|37=7|150=4|39=4") == []
    assert findings(f"{FILL}+3\nC F 11=c|37=7") == [(DEAD, "failure")]


def test_a_wrong_chain_names_the_right_id_and_shows_the_report_that_gave_it():
    (finding,) = grade(ENTER + REPLACE + "+1\nC 0\n" * 9 + "C F 11=c|41=a").findings
    assert finding.expected == "OrigClOrdID (41) = b"
    assert "|150=5|" in finding.messages[0].text


@pytest.mark.parametrize("answer", ["V 8 11=a|37=8|150=0|39=0|60=20160318-09:05:01", ""])
def test_a_reused_id_is_found_where_another_venue_lets_it_pass(answer):
    assert found(grade(f"{ENTER}C D 11=a\n{answer}", quickfix_log)) == [(REUSED, "failure")]


def test_what_a_race_may_explain_but_is_still_untidy_is_a_warning():
    cancel = "C F 11=c|41=a\nV 8 11=c|41=a|37=7|150=4|39=4\n"
    assert found(grade(ENTER + cancel + "C F 11=d|41=a")) == [(DEAD, "warning")]
    assert found(grade(ENTER + REPLACE + cancel)) == [(CHAIN, "warning")]


def test_ids_beyond_the_limit_are_forgotten_without_an_alarm(monkeypatch):
    monkeypatch.setattr(offline, "KEPT_IDS", 3)
    orders = "".join(f"C D 11={n}\nV 8 11={n}|37=1{n}|150=0|39=0\n" for n in range(4))
    result = grade(f"{ENTER}{FILL}{orders}+5\nC F 11=c|41=a\nV j 379=c|380=10000")
    assert (found(result), result.notes) == ([], ["Only the latest 3 ClOrdIDs are remembered."])


def test_rejects_are_counted_by_cause_whatever_the_values():
    def refused(n, code, text):
        return f"C D 11={n}|40=2\nV 8 11={n}|150=8|39=8|103={code}|58={text}\n"

    result = grade(
        refused(1, 99, "29(3): Price (44) = 1.005 is refused: the tick is 0.01")
        + refused(2, 99, "29(3): Price (44) = 7.777 is refused: the tick is 0.05")
        + refused(3, 1, "No such symbol 'AAA'")
        + refused(4, 1, "No such symbol 'BBB'")
        + refused(5, 1, "No such symbol 'CCC'")
        + "C 3 45=2|373=1",
        quickfix_log,
    )
    assert [(r.by, r.kind, r.cause, r.count) for r in result.rejects] == [
        ("venue", "Order", "103=1 unknown symbol: No such symbol #", 3),
        ("venue", "Order", "103=99 other: 29(3): Price (44)", 2),
        ("client", "Session", "373=1 required tag missing", 1),
    ]
    assert [(f.count, f.refused) for f in result.features if f.name == "Limit"] == [(5, 5)]
    assert result.verdict == "passed"


def test_causes_beyond_a_hundred_are_counted_together():
    result = grade("".join(f"V j 380={n}\n" for n in range(130)))
    assert len(result.rejects) == 101
    assert (result.rejects[0].cause, result.rejects[0].count) == ("other causes", 30)


FEATURES = """
    D 40=1|59=3: Market, Immediate-or-cancel
    D 40=3|99=5|59=1: Stop, Good-till-cancelled
    D 40=4|99=5|59=6: Stop limit, Good-till-date
    D 40=K|59=4: Market-to-limit, Fill-or-kill
    D 40=2|18=Q 6|28744=1: Limit, Day, Book-or-cancel, Non-persistent, Self-match prevention
    D 40=2|111=10|59=2: Iceberg, Opening auction only
    D 40=2|1138=0|625=4: Hidden, Day, Closing auction only
    D 40=2|1084=4|625=106: Hidden, Day, Main trading phase only
    D 40=2|1138=10|25125=9|625=8: Volume discovery, Day, Auction only
    D 40=2|99=5|625=202: One-cancels-other, Day, Accept surplus
    D 40=P|18=a|625=6: Trailing stop, Day, Intraday auction only
    D 40=2|1100=4|1102=9|625=201: Order-on-event, Day, Auctions in the main trading phase only
    D 40=P|18=M: Midpoint, Day
    D 40=2|30388=2: Midpoint sweep, Day
    D 40=2|100=BLOCK: Block, Day
    S 117=q: Quote
    S 537=101: Matching quote
    S 28751=1: Best Execution parameters
    V 263=0: Snapshot
    V 263=1|265=0: Full refresh subscription
    V 263=1|265=1: Incremental subscription
    UCA 11=m: Mass cancel
    BE 924=1: Trader logon
"""


@pytest.mark.parametrize("row", FEATURES.strip().splitlines(), ids=str.strip)
def test_a_message_exercises_its_features(row):
    message, names = row.strip().split(": ")
    shown = set(exercised(grade(f"C {message}"))) - {"Logon", "Logon with reset", "New order"}
    assert shown == set(names.split(", "))


def test_the_table_has_the_features_of_the_sessions_dialect():
    standard, t7 = grade(""), grade_of(our_log("C A 108=30|1408=13.1\nV A 108=30"))
    assert (standard.dialect, t7.dialect) == ("standard", "t7")
    only_standard = {f.name for f in standard.features} - {f.name for f in t7.features}
    assert {"Snapshot", "Mass quote", "Order status"} < only_standard
    assert "Trader logon" in {f.name for f in t7.features} - {f.name for f in standard.features}
