"""FIX LF's messages as `|`-separated fields, and a venue that speaks it without sockets."""

from fix_specs.t7 import Release, t7_dictionary
from gateway.dialects.settings import TradingSettings
from gateway.session import SessionSettings
from gateway.wire.parser import parser_for
from tests.support.fixclient import pairs_of
from tests.support.line import Line, expect
from tests.support.trading import Floor

VENUE = """
clock = { mode = "manual", start = 2016-03-18T10:00:00 }
members = [{ id = "BROKER", users = ["101", "102"] }, { id = "BANK" }]
sessions = [
    { comp_id = "LF1", member = "BROKER", dialect = "t7", password = "secret" },
    { comp_id = "LF2", member = "BROKER", dialect = "t7" },
    { comp_id = "COPY", member = "BROKER", dialect = "t7", drop_copy = true },
    { comp_id = "OTHER", member = "BANK", dialect = "t7" },
]
instrument_defaults = { reference_price = 200, market_order_interruption_seconds = 0 }

[[instruments]]
isin = "DE0007164600"
symbol = "SAP"
product_id = 52984
instrument_id = 2505077
designated_sponsors = ["BANK"]

[[instruments]]
isin = "IE00B4L5Y983"
product_id = 7
instrument_id = 71

[[instruments]]
isin = "IE00B4L5Y983"
currency = "USD"
product_id = 7
instrument_id = 72

[[instruments]]
isin = "DE0005140008"
model = "specialist"
specialist = "BANK"
"""
TODAY = 'venue.rulebook = "t7"\n' + VENUE.replace(
    "sessions = [", 'sessions = [{ comp_id = "STOCK", member = "BROKER" },'
)
SAP_KEY, FLOOR_KEY = "DE0007164600.EUR", "DE0005140008.EUR"

LOGON = {554: "secret", 1408: "13.1", 1685: 0}
SAP = "55=52984|48=2505077|22=M"
FUND_EUR, FUND_USD = "55=7|48=71|22=M", "55=7|48=72|22=M"
FLOOR = "55=[N/A]|454=1|455=DE0005140008|456=4|15=EUR"
EVERYTHING = "55=[N/A]"


def trader(user=101):
    return f"453=1|448={user}|447=D|452=36"


def user_request(user=101, kind=1):
    return f"553={user}|554=secret|923=U{user}|924={kind}"


def order(client_id, terms="", instrument=SAP, parties=None):
    """Unless `terms` says otherwise, a proprietary limit order to buy 100."""
    given = dict(pairs_of(terms))
    usual = {54: 1, 38: 100, 40: 2, 1815: 5}
    rest = "|".join(f"{tag}={value}" for tag, value in usual.items() if tag not in given)
    checks = "1868=2|1869=1|1870=0|1869=2|1870=1"
    return f"{parties or trader()}|{instrument}|{checks}|11={client_id}|{terms}|{rest}"


def request(fields, instrument=SAP):
    """For a cancel or a mass cancel."""
    return f"{trader()}|{instrument}|{fields}"


class T7Line(Line):
    """Whatever it receives must be valid FIX LF, and no internal error."""

    release = Release.R13_1

    def logon(self, fields=()):
        if dict(pairs_of(fields)).get(1408) == "14.1":
            self.release = Release.R14_1
        return super().logon(fields)

    def take(self):
        messages = super().take()
        for message in messages:
            problem = parser_for(t7_dictionary(self.release), True).parse(message.raw).problem
            assert problem is None, f"{problem}: {message}"
            assert "Internal error" not in (message[58] or "")
        return messages

    def enter(self, *arguments, **options):
        return self.send("D", order(*arguments, **options))

    def rest(self, *arguments, **options):
        """Enter an order that is only acknowledged, and return its OrderID."""
        return expect(self.enter(*arguments, **options), "8|150=0")[0][37]


class T7Rig(Floor):
    def __init__(self, config=VENUE):
        super().__init__(config=config)

    def connect(self, sender="LF1", next_out=1):
        return T7Line(self, sender, "FIX.4.4", next_out)

    def standard(self, member="BANK"):
        """A line in the standard dialect."""
        application = self.desk.application(TradingSettings(member=member))
        self.acceptor.add(SessionSettings("STOCK", "XETR"), application)
        line = Line(self, "STOCK", "FIX.4.4", 1)
        expect(line.logon(), "A")
        return line

    def trading(self, sender="LF1", logon=()):
        """A line over which trader 101 has logged on."""
        line = self.logon(LOGON | dict(logon), sender=sender)
        expect(line.send("BE", user_request()), "BF|926=1")
        return line

    def reconnect(self, old, resend=True):
        """Log on again after `old` has dropped, and return the line and what is resent."""
        line = self.connect(old.sender, old.next_out)
        expect(line.logon(LOGON), "A")
        resent = line.send("2", "7=1|16=0") if resend else []
        return line, [m for m in resent if m.msg_type != "4"]
