"""Messages that the dictionary allows but that make no sense, amid changing phases."""

from collections import Counter
from contextlib import suppress
from random import Random

from engine.basics.refusals import Refusal
from engine.commands import OPERATOR, Actor, Freeze, Resume, Uncross
from fix_specs.t7 import t7_dictionary
from tests.support.fixclient import pairs_of
from tests.support.line import expect
from tests.support.t7 import (
    FLOOR,
    FLOOR_KEY,
    LOGON,
    SAP,
    SAP_KEY,
    order,
    request,
    trader,
    user_request,
)

NUMBERS = ["0", "1", "-1", "7", "50", "101", "199", "200", "201", "2505077", "9" * 20]
BY_TYPE = {
    "INT": NUMBERS,
    "BOOLEAN": ["Y", "N"],
    "LOCALMKTDATE": ["20160318", "20160401", "20160231", "00000101", "99991231"],
    "STRING": [*NUMBERS, "[N/A]", "DE0007164600", "OB-1", "%s%d(", "ä\t=", "x" * 300],
    "CURRENCY": ["EUR", "usd", "€"],
}
DECIMALS = [*NUMBERS, "0.5", ".000000001", "200.01", "-0"]
PHASES = ["continuous"] * 6 + ["opening_call", "post_trading", "halted", "suspended"]


def random_member(dice, member):
    if member.entry:
        count = dice.choice([0, 1, 1, 1, 2])
        yield member.tag, count
        for inner in [*member.entry.members.values()] * count:
            if inner.required or inner.tag == member.entry.delimiter or dice.random() < 0.3:
                yield from random_member(dice, inner)
    else:
        field = t7_dictionary().fields[member.tag]
        yield member.tag, dice.choice([*field.values] or BY_TYPE.get(field.type, DECIMALS))


def nonsense(dice, number):
    """A sound request, with a few of its fields or groups replaced or added at random."""
    instrument, earlier = dice.choice([SAP, SAP, FLOOR]), number - dice.randint(1, 6)
    terms = f"54={dice.choice('12')}|44={dice.choice([199, 200, 201])}"
    msg_type, fields = dice.choice(
        [
            *[("D", order(number, terms, instrument))] * 6,
            *[("G", order(number, f"{terms}|41={earlier}", instrument))] * 2,
            ("F", request(f"11={number}|41={earlier}", instrument)),
            ("UCA", request(f"11={number}|1374=7", instrument)),
            ("R", f"146=1|{instrument}|{trader()}|131={number}"),
            ("BE", "553=102|923=u|924=1"),
        ]
    )
    pairs, members = pairs_of(fields), t7_dictionary().messages[msg_type.encode()].body.members
    for member in dice.sample([*members.values()], dice.randint(0, 3)):
        gone = {member.tag, *(member.entry.all_tags if member.entry else ())}
        pairs = [pair for pair in pairs if pair[0] not in gone] + [*random_member(dice, member)]
    return msg_type, pairs


def disturb(dice, rig):
    with suppress(Refusal):
        rig.venue.execute(
            dice.choice(
                [
                    Freeze(Actor("BANK"), FLOOR_KEY, dice.random() < 0.5),
                    Uncross(OPERATOR, SAP_KEY),
                    Resume(OPERATOR, SAP_KEY),
                ]
            )
        )
    with suppress(Refusal):
        rig.phase(dice.choice(PHASES))


def test_each_is_answered_in_valid_fix_lf_and_harms_nobody(rig, line, other):
    dice, seen, copy = Random(8), Counter(), rig.logon(LOGON, sender="COPY")
    for number in range(700):
        sender = dice.choice([line, line, other])
        msg_type, fields = nonsense(dice, number)
        answers = sender.send(msg_type, fields)
        assert answers and "3" not in [answer.msg_type for answer in answers], (fields, answers)
        if number % 20 == 0:
            disturb(dice, rig)
            for session in (line, other):
                session.send("BE", user_request())  # Nonsense may have logged the trader off.
        seen.update(m.msg_type for m in [*answers, *line.take(), *other.take(), *copy.take()])
    assert seen.keys() >= {"8", "j", "UBZ", "U28", "BF", "AE"}
    expect(copy.send("1", "112=still"), "0|112=still")
