"""An order's terms as fields."""

from tests.oms.system.message import stamp

SIDE = {"buy": 1, "sell": 2}
_TYPES = {"market_to_limit": "K", "stop_market": 3, "stop_limit": 4, "trailing_stop": "P"}
_LASTS = {
    "good_till_cancelled": 1,
    "immediate_or_cancel": 3,
    "fill_or_kill": 4,
    "good_till_date": 6,
}
_PHASES = {
    "opening_auction_only": 2,
    "closing_auction_only": 4,
    "intraday_auction_only": 6,
    "auction_only": 8,
    "main_phase_only": 106,
    "main_phase_auctions_only": 201,
    "accept_surplus": 202,
}
_SELF_MATCH = {"cancel_incoming": 1, "cancel_resting": 2, "cancel_both": 3}


class Tickets:
    def __init__(self, speaks):
        self.speaks, self.t7 = speaks, speaks == "t7"
        self.trader = None

    def instrument(self, instrument):
        if not self.t7:
            return [(55, instrument["symbol"])] if instrument else []
        if not instrument:
            return [(55, "[N/A]")]
        return [(55, instrument["product_id"]), (48, instrument["instrument_id"]), (22, "M")]

    def parties(self):
        return [(453, 1), (448, self.trader), (447, "D"), (452, 36)] if self.t7 else []

    def account(self, terms):
        return 1, terms.get("account", terms.get("customer", "HOUSE"))

    def cancel(self, terms):
        if self.t7:
            return self.parties() + self.instrument(terms["instrument"])
        side, quantity = (54, SIDE[terms["side"]]), (38, terms["quantity"])
        instrument = self.instrument(terms["instrument"])
        return [self.account(terms), *instrument, side, (60, stamp()), quantity]

    def order(self, terms):
        get, kind = terms.get, terms["type"]
        flags = {
            "6": get("condition") == "book_or_cancel",
            "a": kind == "trailing_stop",
            "H": get("persistent") is True,
            "Q": get("persistent") is False,
        }
        fields = [
            *self.parties(),
            *self.instrument(terms["instrument"]),
            (54, SIDE[terms["side"]]),
            (38, terms["quantity"]),
            (40, _TYPES.get(kind, 2 if get("price") else 1)),
            (44, get("price")),
            (99, get("stop")),
            (59, _LASTS.get(get("condition")) or _LASTS.get(get("validity"))),
            (432, get("expire_date") and terms["expire_date"].replace("-", "")),
            (18, " ".join(flag for flag, on in flags.items() if on) or None),
            (110, get("minimum")),
            (211, get("trail") or get("trail_percent")),
            (836, 4 if get("trail_percent") else None),
            (1138 if self.t7 else 111, 0 if kind == "hidden" else get("peak")),
            (30388, 2 if get("sweep") else 1 if get("book") == "midpoint" else None),
        ]
        if get("restriction"):
            fields += [(386, 1), (336, 1), (625, _PHASES[terms["restriction"]])]
        return fields + (self.t7_fields(terms) if self.t7 else self.standard_fields(terms))

    def t7_fields(self, terms):
        fields = [(1868, 1), (1869, 1), (1870, 0)]
        fields.append((1815, 5 if terms.get("capacity") == "proprietary" else 1))
        if terms.get("self_match_id"):
            fields += [(1624, 1), (1625, 2), (28744, terms["self_match_id"])]
        return fields

    def standard_fields(self, terms):
        get = terms.get
        capacity = {"customer": "A", "proprietary": "P"}.get(get("capacity"))
        fields = [self.account(terms), (21, 1), (60, stamp())]
        fields += [(47 if self.speaks == "4.2" else 528, capacity), (1110, get("stop_limit"))]
        fields += [
            (25125, get("discovery_limit")),
            (100, "BLOCK" if get("book") == "block" else None),
        ]
        fields += [(28744, get("self_match_id")), (31625, _SELF_MATCH.get(get("self_match")))]
        if get("reference"):
            fields += [(1100, 4), (1102, terms["level"]), (1103, terms["reference"]["symbol"])]
            fields.append((1109, "U" if terms["direction"] == "up" else "D"))
        return fields
