"""Each client has one fault. It fails the case meant for it, and passes the next."""

import time
from datetime import UTC, datetime

from fwbsim.bots import Message
from fwbsim.certify.reference.blotter import Blotter
from fwbsim.certify.reference.book import Book
from fwbsim.certify.reference.client import ReferenceClient
from fwbsim.certify.reference.trader import Trader
from fwbsim.certify.stage.scene import Patience
from tests.support.certification import cases, certify_together, new_run

BROKEN = {}


def broken(case, summary, dialect="standard", **settings):
    """Registers a client, or a part of one that goes into the reference client."""

    def register(part):
        kind = part
        for base, slot in ((Blotter, "blotter_type"), (Book, "book_type")):
            if issubclass(kind, base):
                kind = type("Broken", (Trader,), {slot: kind})
        if issubclass(kind, Trader):
            kind = type("Broken", (ReferenceClient,), {"trader_type": kind})
        BROKEN[part.__name__] = case, summary, dialect, kind, settings
        return part

    return register


# The session


@broken("resend", "The client ignored the ResendRequest")
class IgnoresResendRequests(ReferenceClient):
    def answer_resend_request(self, request):
        pass


@broken("resend", "without PossDupFlag (43)")
class ResendsUnmarked(ReferenceClient):
    def resend(self, number, msg_type, body, first_sent):
        super().resend(number, msg_type, body, None)


@broken("resend", "resent an order under a new MsgSeqNum")
class ResendsAsNew(ReferenceClient):
    def answer_resend_request(self, request):
        _, msg_type, body = next(iter(self._sent.values()))
        self.send(msg_type, body.pairs)


@broken("resend", "with TransactTime (60) changed")
class ResendsChanged(ReferenceClient):
    def resend(self, number, msg_type, body, first_sent):
        pairs = [(tag, "20200101-00:00:00" if tag == 60 else value) for tag, value in body.pairs]
        super().resend(number, msg_type, Message(pairs), first_sent)


@broken("resend", "answered the ResendRequest only up to")
class NeverFillsGaps(ReferenceClient):
    def fill_gap(self, first, next_number):
        pass


@broken("resend", "SequenceReset in reset mode")
class ResetsInPlaceOfResending(ReferenceClient):
    def answer_resend_request(self, request):
        self.send("4", {36: self.next_out + 1})


@broken("gap", "ignored the gap in the venue's numbers")
class IgnoresGaps(ReferenceClient):
    def on_gap(self, message):
        self._accept(message)


@broken("garbled-fill", "BeginSeqNo (7) is ")
class AsksFromTheWrongNumber(ReferenceClient):
    def request_resend(self, first):
        self.next_in = first + 1
        super().request_resend(first + 1)


@broken("sequence-reset", "ignored the SequenceReset")
class IgnoresSequenceResets(ReferenceClient):
    def apply_sequence_reset(self, reset):
        if reset.get(123) == "Y":
            super().apply_sequence_reset(reset)


@broken("test-request", "The client ignored the TestRequest")
class IgnoresTestRequests(ReferenceClient):
    def answer_test_request(self, request):
        pass

    async def take(self, step):
        if step["action"] == "cancel":
            await self.ping()  # The venue cannot tell when it has caught up.
        await super().take(step)


@broken("test-request", "TestReqID (112) is missing, and should be TEST-")
class DropsTheTestReqID(IgnoresTestRequests):
    def answer_test_request(self, request):
        self.send_heartbeat()


@broken("heartbeat", "The client missed its heartbeat", heartbeat_seconds=2)
class SendsNoHeartbeats(ReferenceClient):
    def send_heartbeat(self):
        pass


@broken("silent-venue", "did not test a venue that had gone silent", heartbeat_seconds=2)
class NeverNoticesSilence(ReferenceClient):
    def _keep_alive(self):
        self._last_heard = time.monotonic()
        super()._keep_alive()


@broken("venue-logout", "did not answer the venue's Logout")
class HangsUpOnALogout(ReferenceClient):
    def answer_logout(self, logout):
        self.disconnect()


@broken("number-too-low", "carried on after a MsgSeqNum that was too low")
class IgnoresLowNumbers(ReferenceClient):
    def on_too_low(self, message):
        pass


@broken("dropped-line", "reset the sequence numbers at its Logon")
class ResetsOnlyAfterADrop(ReferenceClient):
    def send_logon(self, reset):
        again = self.next_out > 1
        self._reset_numbers()
        super().send_logon(again)


@broken("dropped-line", "The venue refused the Logon: MsgSeqNum too low")
class ForgetsItsNumbers(ReferenceClient):
    def send_logon(self, reset):
        self._reset_numbers()
        super().send_logon(reset)


@broken("limit-order", "The client sent a garbled message")
class MiscountsOneCheckSum(ReferenceClient):
    def write_bytes(self, data):
        if b"\x0144=199.5\x01" in data and b"\x0143=Y" not in data:
            data = data[:-4] + b"%03d\x01" % (int(data[-4:-1]) ^ 1)
        super().write_bytes(data)


@broken("limit-order", "The client rejected the venue's message")
class RejectsFills(ReferenceClient):
    def on_message(self, message):
        if message.get(150) == "F":
            self.send("3", {45: message.number, 58: "Tag not defined for this message type"})
        super().on_message(message)


@broken("duplicate-fill", "OrderQty (38) is 80, and should be 40")
class CountsDuplicates(ReferenceClient):
    def on_duplicate(self, message):
        self.trader.blotter.orders[-1].filled += int(message[32])


@broken("dropped-line", "OrderQty (38) is 10, and should be 65, what A has filled in all")
class DropsWhatIsResent(ReferenceClient):
    def on_message(self, message):
        if not message.possible_duplicate:
            super().on_message(message)


# Orders


@broken("replace", "The client reused the ClOrdID R1")
class ReusesAClOrdID(Trader):
    def replace(self, arguments):
        ticket = self._ticket(arguments)
        order = self.wording.order(ticket.terms | arguments)
        self.send("G", self.reference(ticket, ticket.cl_ord_id) + order)


@broken("iceberg", "MaxShow (210) = 100 is refused")
class UsesMaxShowForAnIceberg(ReferenceClient):
    def send(self, msg_type, fields=()):
        pairs = Message(fields).pairs
        return super().send(msg_type, [(210 if tag == 111 else tag, v) for tag, v in pairs])


@broken("iceberg-replaced", "The peak (MaxFloor 111 or DisplayQty 1138) is missing")
class ForgetsThePeakInAReplace(Trader):
    def replace(self, arguments):
        super().replace({"peak": None} | arguments)


@broken(
    "replace-twice-then-cancel", "OrigClOrdID (41) is R1, which was replaced; the order now goes"
)
class KeepsTheFirstClOrdID(Trader):
    def reference(self, ticket, cl_ord_id):
        first = next(name for name, known in self.blotter.by_id.items() if known is ticket)
        return [(11, cl_ord_id), (41, first)]


@broken("refused-replace", "OrigClOrdID (41) is R2, which was refused")
class BelievesEveryReplace(Trader):
    def replace(self, arguments):
        super().replace(arguments)
        ticket = self._ticket(arguments)
        ticket.cl_ord_id = list(ticket.replaces)[-1]


@broken("partial-fill-then-replace", "OrderQty (38) is 80, the open quantity; with the 40 filled")
class ReplacesWithTheOpenQuantity(Trader):
    def total(self, ticket, arguments):
        return arguments.get("open", ticket.open)


@broken("replace", "sent OrderCancelRequest (35=F) in place of OrderCancelReplaceRequest")
class CancelsInPlaceOfReplacing(Trader):
    def replace(self, arguments):
        self.cancel(arguments)


@broken("limit-order", "NewOrderSingle (35=D), which no step asked for")
class SendsAnOrderTwice(Trader):
    def buy(self, arguments):
        for _ in range(2 if arguments["price"] == "199.5" else 1):
            super().buy(arguments)


@broken("unsolicited-cancel", "The client cancelled R1, a dead order")
class IgnoresUnsolicitedCancels(Blotter):
    def on_report(self, report):
        if report.get(150) != "4":
            super().on_report(report)


@broken("cancel-crossing-a-partial-fill", "OrderQty (38) is 100, and should be 25")
class TakesFilledAsOrderedLessOpen(Blotter):
    def on_state(self, ticket, report):
        super().on_state(ticket, report)
        ticket.filled = int(report[38]) - ticket.open


@broken("trade-cancellation", "OrderQty (38) is 80, and should be 30")
class IgnoresTradeCancellations(Blotter):
    def on_report(self, report):
        if report.get(150) != "H":
            super().on_report(report)


@broken("trailing-stop", "Price (44) is 198, and should be 199.5")
class IgnoresRestatements(Blotter):
    def on_report(self, report):
        if report.get(150) != "D":
            super().on_report(report)


@broken("good-till-date", "The last day (ExpireDate 432 or ExpireTime 126) is ")
class MisreadsTheLastDay(Trader):
    def buy(self, arguments):
        later = {"expire_date": f"{datetime.now(UTC).year + 1}-06-01"}
        super().buy(arguments | later if "expire_date" in arguments else arguments)


# Market data, quotes and FIX LF


@broken("deleted-level", "OrderQty (38) is 100, and should be 80")
class KeepsDeletedLevels(Book):
    def on_entry(self, entry):
        if entry.get(279) != "2":
            super().on_entry(entry)


@broken("unsubscribe", "MDReqID (262) is R3, and should be that of the subscription")
class UnsubscribesUnderANewID(Trader):
    def unsubscribe(self, arguments):
        self._request_market_data(self.new_id(), 2, arguments)


@broken("quote", "BidPx (132) is 201, and should be 199")
class SwapsBidAndAsk(Trader):
    def quote(self, arguments):
        super().quote(arguments | {"bid": arguments["ask"], "ask": arguments["bid"]})


@broken("quote-deleted", "Instrument (55 or 48) is all, and should be SAP")
class DeletesEveryQuote(Trader):
    def cancel_quote(self, arguments):
        self.send("Z", [(117, self.new_id()), (298, 4)])


@broken("mass-action", "The client cancelled R2, a dead order", dialect="t7")
class IgnoresMassActionReports(Blotter):
    def on_mass_action(self, report):
        pass


@broken("limit-order", "The venue rejected the client's message", dialect="t7")
class SendsTransactTimeToT7(ReferenceClient):
    def send(self, msg_type, fields=()):
        pairs = Message(fields).pairs
        foreign = [(60, datetime.now(UTC))] if (44, "199.5") in pairs else []
        return super().send(msg_type, pairs + foreign)


def test_each_broken_client_fails_its_case_with_the_fault_named_and_passes_the_next():
    """One test, so that the clients can wait for their timeouts together."""
    patience = Patience(logon=60, step=60, reply=3)
    entries = [
        (new_run(cases(case, "cancel"), dialect, patience), kind, settings)
        for case, _, dialect, kind, settings in BROKEN.values()
    ]
    results = dict(zip(BROKEN, certify_together(entries), strict=True))

    unnamed = {}
    for name, (case, summary, *_) in BROKEN.items():
        result = results[name][case]
        if result.outcome != "failed" or summary not in result.findings[0].summary:
            unnamed[name] = result.outcome, [finding.summary for finding in result.findings]
    assert unnamed == {}, "\n".join(f"{k}: {v}" for k, v in unnamed.items())
    assert len(BROKEN) >= 12

    for name, (case, *_) in BROKEN.items():
        finding = results[name][case].findings[0]
        assert finding.rule, name
        assert finding.differences[0].expected != finding.differences[0].received, name
        assert ".scenario, line " in finding.where, name

    spoiled = {
        name: found["cancel"].findings or found["cancel"].reason
        for name, found in results.items()
        if found["cancel"].outcome != "passed"
    }
    assert spoiled == {}

    (finding,) = results["ReplacesWithTheOpenQuantity"]["partial-fill-then-replace"].findings
    assert [(line.sender, line.name, line.at_fault) for line in finding.messages] == [
        ("client", "NewOrderSingle", False),
        ("venue", "ExecutionReport", False),
        ("venue", "ExecutionReport", False),
        ("client", "OrderCancelReplaceRequest", True),
        ("venue", "ExecutionReport", False),
    ]
