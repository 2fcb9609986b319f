"""Both dialects, with well-formed nonsense through a real venue.

Each line of the input is a step. `0D|55=SAP|...` is a message from session 0, in which `#` stands
for a fresh ID and `^` for the one before. After a `~`, each two bytes choose a field of that
message and an awkward value of its type. A line that starts with `!` is the operator's.

Nothing is raised or logged as an error, every answer fits the dictionary that the venue prints,
and a bystander can still trade.
"""

from contextlib import suppress

from engine.basics.calendar import SECOND
from engine.basics.phases import Phase
from engine.basics.prices import SCALE
from engine.basics.refusals import Refusal
from engine.commands import OPERATOR, SetIndex
from fix_specs import Dictionary, tags
from fuzz._support import nothing_swallowed
from gateway.wire.parser import parser_for
from gateway.wire.reader import Reader
from tests.support.fixclient import timestamp
from tests.support.line import Line, framed
from tests.support.trading import INSTRUMENTS, VERSIONS, Floor, configuration, fills

SENDERS = ["BROKER1", "BROKER2", "SPONSOR", "ISSUER", "SPEC", "BANK", "COPY", "T7", "T7COPY"]
CONFIG = configuration(
    every={"dynamic_range_percent": 2, "static_range_percent": 5, "balancing_seconds": 30},
    sap={"product_id": 1, "instrument_id": 1, "market_order_interruption_seconds": 60},
    fund={"product_id": 2, "instrument_id": 2},
    mini={"schedule": "xetra"},
    more=[{"isin": "DE000FWB0055", "symbol": "QUIET", "designated_sponsors": []}],
)
CONFIG["members"].append({"id": "BYSTANDER"})
CONFIG["sessions"] += [
    {"comp_id": "T7", "member": "BROKER1", "dialect": "t7"},
    {"comp_id": "T7COPY", "member": "BROKER1", "dialect": "t7", "drop_copy": True},
    {"comp_id": "BYSTANDER", "member": "BYSTANDER"},
]

HUGE = "9" * 20
NUMBERS = f"0 1 2 3 4 5 6 7 8 10 100 101 102 111 112 199 200 201 250 2147483648 {HUGE} -1"
DECIMALS = f"{NUMBERS} 200.01 199.995 .00000001 .{HUGE} {HUGE}.{HUGE} 100.00 999999999 -0 5."
DATES = "20160318 20160319 20160317 20160230 00000101 99991231 20160616 19691231"
TEXTS = (
    f"# ^ SAP MINI CERT FUND DAX DE0007164600 [N/A] EUR BLOCK OB-1 \xff %s {'x' * 300} {NUMBERS}"
)
VALUES = {
    type_: values.split()
    for types, values in [
        ("INT SEQNUM LENGTH", NUMBERS),
        ("PRICE QTY FLOAT PRICEOFFSET AMT PERCENTAGE", DECIMALS),
        ("CHAR MULTIPLEVALUESTRING", " ".join("0123456789ADGHKMPQUa\xff")),
        ("BOOLEAN", "Y N"),
        ("LOCALMKTDATE", DATES),
        ("UTCTIMESTAMP", " ".join(f"{date}-23:59:60.999999999" for date in DATES.split())),
    ]
    for type_ in types.split()
}

BUY, SELL = (f"D|11=#|55=SAP|54={side}|38=100|" for side in (1, 2))
PARTY = "453=1|448=101|447=D|452=36|55=1|48=1|22=M|"
T7 = f"{PARTY}1868=1|1869=1|1870=0|11=#|38=50|1815=5|"
TERMS = [
    *("40=1|", "40=K|", "40=3|99=201|", "40=4|44=202|99=201|", "40=2|44=199|99=201|1110=202|"),
    *("40=P|18=a|211=1|836=4|99=202|", "40=2|44=200|111=20|25125=201|110=10|", "40=P|18=M|110=50|"),
    *("40=1|1100=4|1103=DAX|1102=5|1109=U|", "40=2|44=200|100=BLOCK|", "40=2|44=200|59=4|"),
    *("40=2|44=200|59=6|432=20160321|18=Q|", "40=2|44=200|386=1|336=1|625=8|", "40=2|44=210|"),
    "40=2|44=200|28744=7|31625=3|1084=4|453=1|448=c|447=D|452=3|",
]
T7_TERMS = ["40=2|44=200|1138=10|1084=3|1085=5|1086=9|", "40=P|18=a|211=1|99=202|", "40=1|59=3|"]
QUOTE = "117=#|132=199|133=201|134=500|135=500|"
STEPS = [
    *(
        f"1{SELL.replace('100', '7')}40=2|44=200|\n0{BUY}{terms}~\n0G|41=^|{BUY[2:]}{terms}~\n"
        f"1{SELL}{terms}\n0H|11=^|\n0F|41=^|11=#|~"
        for terms in TERMS
    ),
    *(
        f"7D|{T7}54=1|{terms}~\n7G|41=^|{T7}54=1|{terms}~\n1{SELL}40=1|\n8BE|553=101|923=x|924=1|\n"
        f"!x\n7F|{PARTY}41=^|11=#|~\n7UCA|{PARTY}11=#|1374=7|~\n!d7\n!n"
        for terms in T7_TERMS
    ),
    f"7R|131=#|146=1|55=1|48=1|22=M|453=1|448=101|447=D|452=36|~\n2S|55=SAP|{QUOTE}~\n2a|55=SAP|~",
    "1V|262=#|263=1|264=1|265=1|267=3|269=0|269=1|269=2|146=2|55=SAP|55=FUND|~\n!p2\n"
    f"0{BUY}40=1|\n1{SELL}40=2|44=209|\n!u\n!u\n!w\n1V|262=^|263=2|\n!i\n!n",
    f"3S|55=CERT|537=1|{QUOTE}~\n0{BUY.replace('SAP', 'CERT')}40=1|\n3S|55=CERT|537=101|{QUOTE}~",
    f"4S|55=FUND|537=0|{QUOTE}\n0{BUY.replace('SAP', 'FUND')}40=1|\n4U27|55=FUND|864=1|865=111|~\n"
    f"0F|41=^|11=#|\n7D|{T7.replace('55=1|48=1', '55=2|48=2')}54=2|40=1|\n"
    f"4S|55=FUND|537=101|{QUOTE}~\n!w",
    f"2i|117=#|296=1|302=a|295=2|299=a|55=SAP|{QUOTE[6:]}299=b|55=MINI|{QUOTE[6:]}~\n"
    f"0R|131=#|146=1|55=MINI|~\n0{BUY.replace('SAP', 'MINI')}40=1|\n!w\n2Z|298=1|295=1|55=SAP|~",
    f"2S|55=SAP|{QUOTE}\n5S|55=SAP|28751=0.01|28752=0.01|28753=900|28754=900|{QUOTE}~\n0{BUY}40=1|",
    "0x|320=#|559=4|~\n0c|320=#|321=3|~\n0e|324=#|55=SAP|263=1|~\n0g|335=#|263=1|~\n!p7\n"
    f"0{BUY}40=1|\n6AF|584=#|585=7|~\n0q|11=#|530=7|~\n!d0",
]


def seeds() -> list[bytes]:
    edited = [steps.replace("~", "~" + chr(65 + n) * 2) for n, steps in enumerate(STEPS)]
    return [f"{n % 3}\n{steps}".encode() for n, steps in enumerate(STEPS + edited)]


class _Run:
    def __init__(self, version: str) -> None:
        self.floor = Floor(version, config=CONFIG)
        self.lines: dict[str, Line] = {}
        self.ids = dict.fromkeys(SENDERS, 0)

    def line(self, sender: str) -> Line:
        if sender not in self.lines or self.lines[sender].closed:
            is_t7 = sender.startswith("T7")
            line = Line(self.floor, sender, "FIX.4.4" if is_t7 else self.floor.version, 1)
            self.lines[sender] = line
            logon = "98=0|108=0|141=Y|" + "1137=9|" * (line.begin_string == "FIXT.1.1")
            self.send(line, "A", logon + "554=x|1408=13.1|1685=0|" * is_t7)
            assert self.floor.acceptor.sessions[sender].logged_on, line.output
            if sender == "T7":
                self.send(line, "BE", "553=101|923=x|924=1|")
        return self.lines[sender]

    def send(self, line: Line, msg_type: str, fields: str) -> None:
        header = f"34={line.next_out}|49={line.sender}|52={timestamp(self.floor.time)}|56=XETR|"
        line.next_out += 1
        raw = framed(f"35={msg_type}|{header}{fields}", line.begin_string)
        self.floor.do(line.receive, raw)

    def message(self, step: str) -> None:
        sender = SENDERS[(ord(step[0]) - ord("0")) % len(SENDERS)]
        line, (text, _, edits) = self.line(sender), step[1:].partition("~")
        msg_type, *fields = text.strip("|").split("|")
        dictionary = self.floor.acceptor.sessions[sender].dictionary
        for which, value in zip(edits[::2], edits[1::2], strict=False):
            _edit(fields, dictionary, msg_type, ord(which), ord(value))
        body = "".join(f"{field}|" for field in fields).replace("=^|", f"={self.ids[sender]}|")
        self.ids[sender] += "=#|" in body
        self.send(line, msg_type, body.replace("=#|", f"={self.ids[sender]}|"))

    def operate(self, action: str, choice: str) -> None:
        floor, number = self.floor, sum(map(ord, choice)) - ord("0") * len(choice)
        symbol, phases = list(INSTRUMENTS)[number // 20 % len(INSTRUMENTS)], list(Phase)
        with suppress(Refusal):
            if action == "p":
                floor.phase(phases[number % 20 % len(phases)], symbol)
            elif action == "u":
                floor.uncross(symbol)
            elif action in ("w", "n"):
                seconds = 200 if action == "w" else 3 * 86_400
                floor.venue.advance_to(floor.venue.exchange.ledger.now + seconds * SECOND)
            elif action == "i":
                floor.venue.execute(SetIndex(OPERATOR, "DAX", (1 + abs(number)) * 10 * SCALE))
            elif action == "o":
                floor.on_behalf("buy", "10@200")
            elif action == "x" and (trade := floor.venue.journal.trade(1)) and not trade.cancelled:
                floor.cancel_trade(1)
            elif action == "d":
                self.line(SENDERS[number % len(SENDERS)]).drop()

    def check_answers(self) -> None:
        for sender, line in self.lines.items():
            dictionary = self.floor.acceptor.sessions[sender].dictionary
            reader = Reader(parser_for(dictionary, True))
            reader.feed(line.take_bytes())
            for answer in reader.messages():
                # A refusal echoes a side or scope that stock FIX has and we do not serve.
                echoed = getattr(answer.problem, "tag", 0) in (
                    tags.Side,
                    tags.MassCancelRequestType,
                )
                assert answer.problem is None or echoed, (answer.problem, answer.raw)


def _edit(fields: list[str], dictionary: Dictionary, msg_type: str, which: int, value: int) -> None:
    """Set a field of the message, in place if it is there already; one value in 16 removes it."""
    definition = dictionary.messages.get(msg_type.encode())
    present = [field.partition("=")[0] for field in fields]
    choices = [
        tag
        for tag in sorted(definition.body.all_tags if definition else ())
        if dictionary.fields[tag].type != "NUMINGROUP"
        and (tag in definition.body.members or str(tag) in present)
    ]
    if not choices:
        return
    field = dictionary.fields[choices[which % len(choices)]]
    values = [*map(bytes.decode, field.values)] * 3 + VALUES.get(field.type, TEXTS.split())
    place = present.index(str(field.tag)) if str(field.tag) in present else len(fields)
    new = [f"{field.tag}={values[value % len(values)]}"] if value % 16 else []
    fields[place : place + 1] = new


def run(data: bytes) -> None:
    first, *steps = data.decode("latin-1").split("\n")[:40]
    with nothing_swallowed():
        this = _Run(VERSIONS[sum(map(ord, first)) % len(VERSIONS)])
        for step in filter(None, steps):
            if step[0] == "!":
                this.operate(step[1:2], step[2:])
            else:
                this.message(step)
            this.check_answers()
        bystander = this.floor["BYSTANDER"]
        bystander.buy("1@200", "55=QUIET")
        assert fills(bystander.sell("1@200", "55=QUIET"))
        this.floor.venue.close()
