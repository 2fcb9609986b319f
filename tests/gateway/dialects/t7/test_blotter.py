"""A client that knows only what it is sent, and the manual's rules, always knows its orders."""

from collections import Counter
from contextlib import suppress
from decimal import Decimal
from random import Random

import pytest

from engine.basics.refusals import Refusal
from engine.commands import OPERATOR, Actor, Freeze, Resume, Uncross
from engine.orders import BUY
from engine.supervision.on_behalf import MassDelete
from tests.support.t7 import (
    EVERYTHING,
    FLOOR,
    FLOOR_KEY,
    FUND_EUR,
    FUND_USD,
    LOGON,
    SAP,
    SAP_KEY,
    TODAY,
    VENUE,
    T7Rig,
    order,
    request,
)

SMP = "1624=1|1625=2|28744=9"
KINDS = [
    *[""] * 4,
    *["18=Q"] * 3,
    *("59=1", "59=3", "59=4", "18=6", "30625=Y", "1138=7", "1138=7|1084=3|1085=3|1086=9", "1138=0"),
    *("99=201", "40=4|99=199", "18=Q|40=4|99=201", "30388=1", "30388=2", SMP, SMP),
    *(f"386=1|336=1|625={value}" for value in (2, 4, 6, 8)),
]
NEW_KINDS = [f"{SMP}|31625=1", f"{SMP}|31625=3", f"{SMP}|31625=3|1138=7", "386=1|336=1|625=106"]
PHASES = ["continuous"] * 5 + ["opening_call", "intraday_call", "closing_call", "halted"]


class Blotter(dict):
    """The last report of each live order, by OrderID."""

    def __init__(self):
        self.filled, self.exec_ids = Counter(), set()

    def read(self, messages):
        for message in messages:
            if message.msg_type == "8":
                self.execution_report(message)
            elif message.msg_type == "UBZ":
                for order_id in [n for n, last in self.items() if covers(message, last)]:
                    del self[order_id]

    def execution_report(self, report):
        order_id, total, done, left = report[37], *(int(report[tag]) for tag in (38, 14, 151))
        assert report[17] not in self.exec_ids
        self.exec_ids.add(report[17])
        self.filled[order_id] += int(report[32] or 0)
        assert (report[150] == "F") == (32 in report) and done == self.filled[order_id], report
        assert left == (0 if "4" in (report[39], report[150]) else total - done), report
        self[order_id] = report
        if not left:
            del self[order_id]


def covers(summary, last):
    if "Q" not in last[18]:
        return last[37] in summary.all(535)
    if last[37] in summary.all(1371) or "Q" not in (summary[30018] or ""):
        return False
    if 44 in summary:
        sign = 1 if summary[54] == "1" else -1
        if last[40] != "2" or sign * (Decimal(last[44]) - Decimal(summary[44])) < 0:
            return False
    return all(summary[tag] in (None, "[N/A]", last[tag]) for tag in (55, 48, 455, 54))


def some_request(dice, name, kinds, entered):
    instrument = dice.choice([SAP] * 5 + [FLOOR, FUND_EUR, FUND_USD])
    side, price = f"54={dice.choice('12')}", f"44={dice.randint(198, 202)}"
    size, luck = f"38={dice.randint(8, 60)}", dice.random()
    if luck < 0.03:
        scope = dice.choice([instrument, "55=7", EVERYTHING])
        filters = dice.choice(["", side, f"{side}|{price}"])
        return "UCA", request(f"11={name}|1374={dice.choice([7, 100])}|{filters}", scope)
    if luck < 0.35 and entered:
        previous = dice.choice(list(entered)[-15:])
        instrument, terms = entered[previous]
        if luck < 0.1:
            return "F", request(f"11={name}|41={previous}", instrument)
        entered[name] = instrument, terms = instrument, terms.replace("30625=Y", "")
        return "G", order(name, f"{terms}|41={previous}|{price}|{size}", instrument)
    entered[name] = instrument, terms = instrument, f"{side}|{dice.choice(kinds)}"
    limit = "40=1" if luck > 0.95 and "40=" not in terms else price
    return "D", order(name, f"{terms}|{limit}|{size}", instrument)


def disturb(dice, rig):
    actions = [
        lambda: rig.phase(dice.choice(PHASES)),
        lambda: rig.venue.execute(Uncross(OPERATOR, SAP_KEY)),
        lambda: rig.venue.execute(Resume(OPERATOR, SAP_KEY)),
        lambda: rig.venue.execute(Freeze(Actor("BANK"), FLOOR_KEY, dice.random() < 0.5)),
    ] * 5 + [
        lambda: rig.venue.advance_by(dice.choice([400, 400, 86_400]) * 10**9),
        lambda: rig.venue.execute(MassDelete(Actor("BROKER", "", "101", True), side=BUY)),
        lambda: rig.connect().logon(LOGON),
    ]
    with suppress(Refusal):
        dice.choice(actions)()


def play(seed, steps):
    dice, new = Random(seed), seed % 2
    rig = T7Rig(TODAY if new else VENUE)
    logon, kinds = {1408: "14.1" if new else "13.1"}, KINDS + NEW_KINDS * new
    lines = [(rig.trading(name, logon), Blotter(), {}) for name in ("LF1", "LF2", "OTHER")]
    for number in range(steps):
        line, blotter, entered = dice.choice(lines)
        answers = line.send(*some_request(dice, str(number), kinds, entered))
        own = [m for m in answers if str(number) in (m[11], m[379])]
        assert own and sum(m[150] in ("0", "5") for m in own) <= (own[0][150] != "F"), answers
        blotter.read(answers)
        if number % 6 == 0:
            disturb(dice, rig)
        for line, blotter, _ in lines:
            blotter.read(line.take())
            orders = rig.venue.exchange.ledger.orders.values()
            live = {str(o.id): str(o.open) for o in orders if o.session == line.sender}
            assert {order_id: last[151] for order_id, last in blotter.items()} == live
    rig.venue.close()


@pytest.mark.parametrize("seed", [1, 2])
def test_the_reports_add_up_to_the_venues_orders(seed):
    play(seed, 400)
