"""Orders, quotes and fills, as the reports tell them. Totals are added up from the fills."""

import re
from dataclasses import dataclass, field
from decimal import Decimal

SIDES = {"1": "buy", "2": "sell"}
PENDING = {"A": "pending_new_is_refusal", "6": "pending_cancel_is_final", "E": None}
ENDS = {"2", "4", "8", "C"}


@dataclass
class Fill:
    side: str
    quantity: int
    price: Decimal
    symbol: str
    trade: str | None = None


@dataclass(eq=False)
class Order:
    """Or a quote, whose terms have no side."""

    first_id: str
    terms: dict
    current_id: str = ""
    order_id: str | None = None
    fields: list = field(default_factory=list)
    live: bool = True
    dropped: bool = False
    """The system has forgotten it."""
    open: int = 0
    fills: dict = field(default_factory=dict)
    unexplained: int = 0
    """Filled, by a status report, in reports that were lost."""
    asked: dict = field(default_factory=dict)
    """By the ClOrdID of each unanswered request: a replace's terms, or None for a cancel."""

    @property
    def filled(self):
        return self.unexplained + sum(fill.quantity for fill in self.fills.values())


class Blotter:
    def __init__(self, has):
        self.has = has
        self.by_id, self.by_number, self.exec_ids = {}, {}, set()
        self.orders = []
        self.new_case()

    def new_case(self):
        """A case may begin with an order that the operator enters, before its first step."""
        self.orders = [order for order in self.orders if order.live and not order.fields]
        self.quotes, self.standing, self.mass_cancelling = [], {}, False

    def add(self, name, terms):
        order = self.by_id[name] = Order(name, terms, name, open=int(terms.get("quantity", 0)))
        (self.orders if "side" in terms else self.quotes).append(order)
        return order

    def fills(self, symbol):
        every = (fill for order in self.orders + self.quotes for fill in order.fills.values())
        return [fill for fill in every if fill.symbol == symbol or self.has("one_position")]

    def average(self, fills):
        if self.has("unweighted_average"):
            return sum(fill.price for fill in fills) / len(fills)
        return sum(f.price * f.quantity for f in fills) / sum(fill.quantity for fill in fills)

    def position(self, symbol):
        signs = {"buy": 1, "sell": 1 if self.has("unsigned_position") else -1}
        return sum(signs[fill.side] * fill.quantity for fill in self.fills(symbol))

    # ExecutionReports

    def on_report(self, report):
        has, kind = self.has, report[150]
        status_report = kind == "I" or report[20] == "3"
        if not status_report and self.is_to_be_skipped(report):
            return
        order = self.order_of(report, status_report)
        if order is None or order.dropped:
            return
        if status_report:
            if has("status_is_a_fill") and kind in ("1", "2"):
                order.unexplained += int(report[14])
            else:
                order.unexplained += int(report[14]) - order.filled
        elif kind == "8":
            self.refused(order, report[11], duplicate=report[103] == "6")
            return
        elif kind in PENDING:
            self.pending(order, report)
        else:
            self.executed(order, report)
            if report[11] in order.asked:
                self.accepted(order, report[11])
        if not (order.dropped or self.is_ignored(order, report)):
            self.take_state(order, report)

    def is_to_be_skipped(self, report):
        has, name = self.has, report[17]
        if has("numeric_exec_ids") and 32 in report:
            name = re.match(r"\d*", name)[0], "fill"
        known = name in self.exec_ids
        self.exec_ids.add(name)
        if report[43] == "Y" and has("drops_all_poss_dup"):
            return True
        if report[97] == "Y" and has("drops_all_poss_resend"):
            return True
        counted = report[43] == "Y" and has("counts_poss_dup")
        counted |= report[97] == "Y" and has("counts_poss_resend")
        if known and counted:
            report[17] += "again"
        return known and not counted

    def order_of(self, report, status_report):
        order = self.by_id.get(report[11]) or self.by_id.get(report[41])
        if order or self.has("ignores_foreign_order"):
            return order
        phantom = report[911] == "0" and self.has("empty_status_is_an_order")
        if phantom or (report[150] == "0" and not status_report):
            terms = {"side": SIDES.get(report[54], "buy"), "quantity": report[38] or 0}
            terms |= {"type": "limit" if 44 in report else "market", "account": report[1]}
            terms |= {"instrument": {"symbol": report[55]}}
            order = self.add(report[11] or "NONE", terms)
            return None if phantom else order
        return None

    def pending(self, order, report):
        if (fault := PENDING[report[150]]) and self.has(fault):
            order.live, order.dropped = False, True
        elif report[150] == "E" and self.has("pending_replace_is_final"):
            self.accepted(order, report[11])

    def accepted(self, order, name):
        if terms := order.asked.pop(name, None):
            order.current_id, order.terms = name, terms
            if self.has("replace_forgets_fills"):
                order.fills = {}

    def refused(self, order, name, duplicate=False):
        has = self.has
        if name not in order.asked:
            order.dropped |= duplicate and has("duplicate_ends_order")
            order.live &= not order.dropped
            if name == order.first_id and not (duplicate or has("refused_order_lives")):
                order.live = bool(order.order_id)
            return
        terms = order.asked.pop(name)
        if has("dead_after_refused_replace" if terms else "dead_after_refused_cancel"):
            order.live, order.dropped = False, True
        order.live |= not terms and has("revived_by_late_cancel")
        if has("chain_follows_refused"):
            order.current_id = name
        if terms and has("keeps_refused_terms"):
            order.terms = terms
            order.open = int(terms["quantity"]) - order.filled

    def is_ignored(self, order, report):
        has, kind = self.has, report[150]
        if kind == "4" and self.mass_cancelling and has("ignores_mass_cancel_reports"):
            return True
        if kind == "4" and 41 not in report:
            if order.terms.get("condition") == "immediate_or_cancel":
                return has("ignores_ioc_cancel")
            return has("ignores_unsolicited_cancel")
        return (kind == "C" and has("ignores_expiry")) or (
            kind == "D" and has("ignores_restatement")
        )

    def take_state(self, order, report):
        order.order_id = report[37]
        if "side" not in order.terms:
            return
        order.open = int(report[151])
        order.live = report[39] not in ENDS and order.open > 0
        if self.is_taken_for_the_end(report):
            order.live, order.dropped = False, True
        if report[150] == "H" and self.has("bust_reopens_order"):
            order.live, order.open = True, order.open + int(report[32])
        if report[39] == "3":
            order.open = int(report[38]) - order.filled
            order.dropped = self.has("done_for_day_is_final")
            order.live = not order.dropped and "validity" in order.terms
        if report[150] not in PENDING:
            order.terms["quantity"] = report[38]
            for name, tag in (("price", 44), ("stop", 99)):
                if tag in report and (report[150] in ("D", "L") or name not in order.terms):
                    order.terms[name] = report[tag]

    def is_taken_for_the_end(self, report):
        has, triggered = self.has, (report[58] or "").startswith("triggered")
        return (
            (report[39] == "5" and has("replaced_is_final"))
            or (triggered and has("triggered_is_final"))
            or (report[150] == "F" and has("partial_fill_is_final"))
        )

    # Fills

    def executed(self, order, report):
        has, kind, transaction = self.has, report[150], report[20] or "0"
        if kind == "H" or (transaction == "1" and not has("bust_is_a_fill")):
            replaced = order.current_id != order.first_id
            if not (has("ignores_bust") or (replaced and has("drops_fill_of_old_id"))):
                order.fills.pop(self.named(order, report, "busts_last_fill"), None)
        elif (kind == "G" or transaction == "2") and not has("correction_is_a_fill"):
            if not has("ignores_correction"):
                name = self.named(order, report, "corrects_last_fill")
                order.fills = {
                    report[17] if key == name else key: self.fill(order, report)
                    if key == name
                    else fill
                    for key, fill in order.fills.items()
                }
        elif 32 in report and (kind in ("F", "1", "2", "G") or transaction != "0"):
            self.book(order, report)

    def named(self, order, report, fault):
        return next(reversed(order.fills), None) if self.has(fault) else report[19]

    def book(self, order, report):
        has, waiting = self.has, order.asked.values()
        if has("drops_fill_while_cancelling") and None in waiting:
            return
        if has("drops_fill_while_replacing") and any(waiting):
            return
        if has("merges_equal_fills") and self.fill(order, report) in order.fills.values():
            return
        if has("counts_last_fill_only"):
            order.fills.clear()
        fill = order.fills[report[17]] = self.fill(order, report)
        standing = self.standing.get(fill.symbol)
        if standing and "side" not in order.terms and not has("quote_keeps_its_size"):
            size = "bid_size" if fill.side == "buy" else "ask_size"
            standing[size] = int(standing[size]) - fill.quantity

    def fill(self, order, report):
        has, price = self.has, Decimal(report[6 if self.has("last_price_is_average") else 31])
        price = Decimal(order.terms.get("price", price)) if has("fill_at_limit") else price
        price = round(price, 2) if has("rounds_to_cents") else price
        wrong_side = "side" not in order.terms and has("quote_fill_wrong_side")
        side = "buy" if wrong_side else SIDES[report[54]]
        quantity = int(report[14 if has("adds_cum_qty") else 32])
        if has("corrects_price_only") and report[19] in order.fills:
            quantity = order.fills[report[19]].quantity
        symbol = order.terms["instrument"]["symbol"] if "side" in order.terms else report[55]
        return Fill(side, quantity, price, symbol, report[880])

    # Other answers

    def on_cancel_reject(self, reject):
        if order := self.by_id.get(reject[11]):
            self.refused(order, reject[11])

    def on_reject(self, reject):
        ignored = self.has(
            "ignores_session_reject" if reject.kind == "3" else "ignores_business_reject"
        )
        name = self.by_number.get(int(reject[45] or 0)) or reject[379]
        if name in self.by_id and not ignored:
            self.refused(self.by_id[name], name)

    def on_quote_status(self, answer):
        quote = self.by_id.get(answer[117])
        if quote and answer[297] == "5":  # Its ID may also be that of the quote which stands.
            earlier = [q for q in self.quotes if q.first_id == quote.first_id and q is not quote]
            self.by_id[quote.first_id] = (earlier or [quote])[-1]
        if (
            quote
            and "bid" in quote.terms
            and (answer[297] == "0" or self.has("refused_quote_lives"))
        ):
            for instrument in quote.terms.get("instruments") or [quote.terms["instrument"]]:
                self.standing[instrument["symbol"]] = dict(quote.terms)

    def on_mass_action(self, report):
        """T7 lists the persistent orders that it deletes, and implies the others."""
        if self.has("ignores_t7_mass_report"):
            return
        listed = {value for tag, value in report.pairs if tag == 535}
        spared = {value for tag, value in report.pairs if tag == 1371}
        for order in self.orders:
            terms, instrument = order.terms, order.terms["instrument"]
            implied = (
                terms.get("persistent") is False
                and report[55] in ("[N/A]", str(instrument.get("product_id")))
                and SIDES.get(report[54], terms["side"]) == terms["side"]
            )
            if order.order_id in listed or (implied and order.order_id not in spared):
                order.live, order.open = False, 0

    def on_trade_capture(self, report):
        if report[856] == "7" and not self.has("ignores_bust"):
            for order in self.orders:
                order.fills = {k: f for k, f in order.fills.items() if f.trade != report[1126]}
