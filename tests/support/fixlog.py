"""FIX conversations written as scripts, for grading.

C D 11=a          the client sends; V is the venue. Numbers count on, unless 34 is given
C D 11=a|60=      it also has the usual fields of its type, but those given without a value
+5                five seconds pass
! connection_lost the line ends, for this reason (in our own log only)
"""

import io

from gateway.grading.grader import Policy
from gateway.grading.offline import grade_logs
from tests.support.fixclient import encode, pairs_of, timestamp

START = 1_458_291_900  # 2016-03-18 09:05:00 UTC
LOGON = "C A 34=1|98=0|108=30|141=Y\nV A 34=1|98=0|108=30|141=Y\n"
_ORDER = "55=SAP|54=1|60=<now>|38=100"
USUAL = {
    "A": "98=0|1137=9",
    "D": f"{_ORDER}|40=1",
    "G": f"{_ORDER}|40=1",
    "F": _ORDER,
    "H": "11=a|55=SAP|54=1",
}


def with_usual(msg_type, pairs):
    given = dict(pairs)
    usual = pairs_of(USUAL.get(msg_type, "") + "|44=200" * (given.get(40) == "2"))
    return [p for p in pairs if p[1]] + [(tag, value) for tag, value in usual if tag not in given]


def stamp(seconds):
    whole, fraction = divmod(round(seconds * 1000), 1000)
    return timestamp(whole) + f".{fraction:03}"


def play(script, client="BROKER1", skew=0, version="FIX.4.4"):
    """(time, direction, frame) for each line. `skew` is how far the client's clock is ahead."""
    now, numbers, first = START, {"C": 1, "V": 1}, {}
    for line in filter(None, map(str.strip, script.splitlines())):
        if line[0] == "+":
            now += float(line)
        elif line[0] == "!":
            yield now, "disconnect", line[2:].encode()
        else:
            side, msg_type, fields = [*line.split(" ", 2), ""][:3]
            given = dict(pairs_of(fields))
            number = int(given.get(34, numbers[side]))
            if given.get(43) != "Y":
                numbers[side] = number + 1
            sender, target = (client, "XETR") if side == "C" else ("XETR", client)
            sent = stamp(now + skew * (side == "C"))
            header = {34: number, 49: sender, 52: sent, 56: target}
            pairs = with_usual(msg_type, pairs_of(fields)) if side == "C" else pairs_of(fields)
            pairs = [(tag, sent if value == "<now>" else value) for tag, value in pairs]
            if given.get(122) == "<now>":  # A resend names the time of its original.
                pairs = [
                    (t, first.get((side, number), v) if t in (60, 122) else v) for t, v in pairs
                ]
            else:
                first[side, number] = sent
            frame = encode(version, msg_type, header, pairs, now)
            yield now, "in" if side == "C" else "out", frame


def our_log(script, **options):
    lines = play(script, **options)
    return b"".join(f"{stamp(t)} {way} : ".encode() + frame + b"\n" for t, way, frame in lines)


def quickfix_log(script, prefix=lambda t: f"{stamp(t)}000000 : ", **options):
    lines = (line for line in play(script, **options) if line[1] != "disconnect")
    return b"".join(prefix(t).encode() + frame + b"\n" for t, _, frame in lines)


def bare_log(script, **options):
    return quickfix_log(script, lambda _: "", **options)


def grades_of(data, *clients, **policy):
    return grade_logs(
        [("test.log", io.BytesIO(data))], clients, policy_of=lambda _: Policy(**policy)
    )


def grade_of(data, *clients, **policy):
    (grade,) = grades_of(data, *clients, **policy)
    return grade


def found(grade):
    return [(f.check, f.severity) for f in grade.findings]


def exercised(grade):
    return {feature.name: feature.count for feature in grade.features if feature.count}
