"""Seeded days of anything at all. `Floor` checks each message against the stock dictionary."""

import random

from engine.basics.phases import Phase
from engine.basics.refusals import Refusal
from fix_specs import Version
from fix_specs.standard import standard_dictionary
from tests.support.line import expect
from tests.support.trading import FIX42, INSTRUMENTS, ORDER_TYPES, Book, Floor

PROVIDERS = {"SAP": "SPONSOR", "MINI": "SPONSOR", "CERT": "ISSUER", "FUND": "SPEC"}
VIEWS = [("BANK", "264=0"), ("SPEC", "264=0"), ("ISSUER", "264=2"), ("COPY", "264=3|265=0")]


class Day:
    def __init__(self, floor, seed):
        self.floor, self.dice, self.orders = floor, random.Random(seed), []
        self.seen = set()
        self.books = {
            (comp_id, symbol, view): Book(floor[comp_id].market_data(symbol, view, "01256"))
            for comp_id, view in VIEWS
            for symbol in INSTRUMENTS
        }

    def note(self, comp_id, messages):
        self.seen |= {(message.msg_type, message[150]) for message in messages}
        for (owner, symbol, _), book in self.books.items():
            if owner == comp_id:
                book.apply(message for message in messages if message[55] == symbol)
        return messages

    def size(self):
        return f"{self.dice.randint(1, 6) * 100}@{self.dice.randint(196, 204)}"

    def order(self, symbol):
        dice, comp_id = self.dice, self.dice.choice(["BROKER1", "BROKER2"])
        limit, fields, _ = dice.choice([*ORDER_TYPES.values(), *[ORDER_TYPES["limit"]] * 15])
        size = f"300@{limit}" if limit == "M" else self.size()
        sent = self.floor[comp_id].order(dice.randint(1, 2), size, f"55={symbol}|{fields}")
        entered = [m for m in self.note(comp_id, sent) if m[150] in ("0", "A")]
        self.orders += [(comp_id, report, fields) for report in entered]

    def change(self, _):
        if self.orders:
            comp_id, report, fields = self.orders.pop(self.dice.randrange(len(self.orders)))
            line, replace = self.floor[comp_id], self.dice.random() < 0.5
            sent = line.replace(report, self.size(), fields) if replace else line.cancel(report)
            self.note(comp_id, sent)

    def quote(self, symbol):
        dice, comp_id = self.dice, PROVIDERS[symbol]
        line, bid = self.floor[comp_id], dice.randint(196, 201)
        if symbol == "FUND" and dice.random() < 0.6:
            self.note(comp_id, line.send("U27", "55=FUND|865=111"))
        else:
            kind = f"55={symbol}|537={dice.choice([0, 1, 1, 1, 101, 101, 102])}"
            self.note(comp_id, line.quote(f"200@{bid}", f"200@{bid + 3}", kind))

    def operate(self, symbol):
        floor, dice = self.floor, self.dice
        standing = [trade.id for trade in floor.venue.journal.trades() if not trade.cancelled]
        action = dice.choice(
            [
                lambda: floor.phase(dice.choice(list(Phase)), symbol),
                lambda: floor.phase("continuous" if symbol == "SAP" else "pre_call", symbol),
                lambda: floor.uncross(symbol),
                lambda: floor.on_behalf("buy", self.size()),
                lambda: standing and floor.cancel_trade(dice.choice(standing)),
                lambda: floor.venue.advance_to(floor.venue.clock.now() + 150 * 10**9),
            ]
        )
        try:
            action()
        except Refusal:
            self.seen.add(("refused", None))

    def step(self):
        action = self.dice.choice([*[self.order] * 6, self.change, self.quote, self.operate])
        action(self.dice.choice(["SAP", "SAP", *INSTRUMENTS]))

    def compare(self):
        for comp_id in ("BROKER1", "BROKER2", "SPONSOR", *dict(VIEWS)):
            self.note(comp_id, self.floor[comp_id].take())
        for (comp_id, symbol, view), book in self.books.items():
            snapshot = self.floor[comp_id].market_data(symbol, f"263=0|{view}", "0156")
            assert book.entries == Book(snapshot).entries, (comp_id, symbol, view)


def test_stock_dictionaries_take_all_we_send_and_subscribers_hold_the_snapshot(version, stock):
    ranges = {"dynamic_range_percent": 2, "open_auction_book": version == FIX42}
    floor = Floor(version, stock=stock, sap=ranges)
    day = Day(floor, version)
    for number in range(1, 401):
        day.step()
        if number == 300:
            floor.advance_to("2016-03-19T09:00")
        if number % 20 == 0:
            day.compare()
    assert {("8", exec_type) for exec_type in "0458ACD"} <= day.seen
    assert {(msg_type, None) for msg_type in "9BWXf"} <= day.seen and len(floor.trades()) > 20


NONSENSE = {
    "number": ["0", "1", "2", "3", "4", "-1", "7", "100", "101", "111", "200", "9" * 20, "007"],
    "decimal": ["0.5", "199.99", "0.000000001", "-0", "1.", "9" * 12],
    "text": ["SAP", "SAP", "FUND", "CERT", "DAX", "[N/A]", "EUR", "BLOCK", "OB-1", "a", "b", "1"],
    "odd": ["%b%d", "é=ß", " ", "x" * 300, "OB-" + "9" * 30, "a M 6", "\n"],
    "CHAR": list("0123456789AKPUDZ%"),
    "BOOLEAN": ["Y", "N"],
    "UTCTIMESTAMP": ["20160318-10:00:00", "00000101-00:00:00", "99991231-23:59:60.999"],
    "LOCALMKTDATE": ["20160321", "20160231", "00000101", "99991231"],
}
SENSIBLE = {54: "1", 55: "SAP", 38: "100", 40: "2", 44: "200", 41: "a", 263: "1", 530: "7"}
SENSIBLE |= {585: "7", 132: "199", 133: "201", 134: "5", 135: "5", 298: "4", 865: "111"}
REQUESTS = "D D D G G F H AF q S i Z a R U27 V x c e g 8 W"


def nonsense(dice, dictionary, layout, first=False):
    """Fields that fit the dictionary in form, and are sensible just often enough to get far."""
    pairs = []
    for tag, member in layout.members.items():
        field = dictionary.fields[tag]
        needed = member.required or (first and tag == layout.delimiter)
        if field.type in ("DATA", "LENGTH") or not (
            needed or dice.random() < (0.85 if tag in SENSIBLE else 0.5 if member.entry else 0.08)
        ):
            continue
        if member.entry:
            count = dice.randint(0, 3)
            pairs.append((tag, count))
            for _ in range(count):
                pairs += nonsense(dice, dictionary, member.entry, first=True)
        elif tag in SENSIBLE and dice.random() < 0.8:
            pairs.append((tag, SENSIBLE[tag]))
        elif tag == 11 and dice.random() < 0.8:
            pairs.append((tag, dice.random()))
        else:
            numeric = NONSENSE["number"] + NONSENSE["decimal"] * (field.type != "INT")
            textual = field.type in ("STRING", "CURRENCY", "EXCHANGE", "MULTIPLEVALUESTRING")
            usual = NONSENSE["text"] + NONSENSE["odd"] if textual else numeric
            known = [value.decode() for value in field.values] * 3
            pairs.append((tag, dice.choice(NONSENSE.get(field.type, usual) + known)))
    return pairs


def test_well_formed_nonsense_is_answered_validly_and_harms_nobody(version, stock):
    floor, dice = Floor(version, stock=stock), random.Random(version)
    dictionary, answers = standard_dictionary(Version(version)), set()
    (order,) = floor["BROKER1"].buy("1@1", "55=MINI")
    for _ in range(1200):
        msg_type = dice.choice(REQUESTS.split())
        fields = nonsense(dice, dictionary, dictionary.messages[msg_type.encode()].body)
        answers |= {message.msg_type for message in floor["SPONSOR"].send(msg_type, fields)}
    assert set("89bdfhjWXY") <= answers and not floor["SPONSOR"].closed
    floor["BROKER1"].cancel(order)[-1].check("8", "150=4")
    expect(floor["BROKER1"].buy("1@1", "55=MINI")[:1], "8|150=0")
