"""Steps as FIX fields, in the `standard` dialect and in `t7`."""

from collections.abc import Mapping
from datetime import UTC, datetime
from typing import Any, Final

from fix_specs import tags
from fwbsim.bots import Value

Pairs = list[tuple[int, Value]]
Terms = Mapping[str, Any]

SIDES: Final = {"buy": 1, "sell": 2}
_ORD_TYPES: Final = {
    "market_to_limit": "K",
    "stop_market": "3",
    "stop_limit": "4",
    "trailing_stop": "P",
}
_TIMES_IN_FORCE: Final = {
    "good_till_cancelled": 1,
    "immediate_or_cancel": 3,
    "fill_or_kill": 4,
    "good_till_date": 6,
}
_RESTRICTIONS: Final = {
    "opening_auction_only": 2,
    "closing_auction_only": 4,
    "intraday_auction_only": 6,
    "auction_only": 8,
    "main_phase_only": 106,
    "main_phase_auctions_only": 201,
    "accept_surplus": 202,
}
_SELF_MATCHES: Final = {
    "cancel_incoming": 1,
    "cancel_resting": 2,
    "cancel_both": 3,
    "reduce_both": 4,
}


class Standard:
    def instrument(self, instrument: Terms | None) -> Pairs:
        return [(tags.Symbol, instrument["symbol"])] if instrument else []

    def order(self, terms: Terms) -> Pairs:
        get = terms.get
        return [
            *self.instrument(terms["instrument"]),
            *self.shared(terms),
            (tags.HandlInst, 1),
            (tags.TransactTime, datetime.now(UTC)),
            (tags.OrderCapacity, {"customer": "A", "proprietary": "P"}.get(get("capacity", ""))),
            (tags.Account, get("customer")),
            (tags.MaxFloor, 0 if terms["type"] == "hidden" else get("peak")),
            (tags.VolumeDiscoveryPrice, get("discovery_limit")),
            (tags.TriggerNewPrice, get("stop_limit")),
            *self._event(terms),
            (tags.ExDestination, "BLOCK" if get("book") == "block" else None),
            (tags.MatchInstCrossID, get("self_match_id")),
            (tags.SelfMatchPreventionInstruction, _SELF_MATCHES.get(get("self_match", ""))),
        ]

    def shared(self, terms: Terms) -> Pairs:
        """What both dialects say alike."""
        get, kind = terms.get, terms["type"]
        instructions = [
            "6" * (get("condition") == "book_or_cancel"),
            "a" * (kind == "trailing_stop"),
            {True: "H", False: "Q", None: ""}[get("persistent")],
        ]
        times = (_TIMES_IN_FORCE.get(get(name, "")) for name in ("condition", "validity"))
        pairs: Pairs = [
            (tags.Side, SIDES[terms["side"]]),
            (tags.OrderQty, terms["quantity"]),
            (tags.OrdType, _ORD_TYPES.get(kind, "2" if get("price") else "1")),
            (tags.Price, get("price")),
            (tags.StopPx, get("stop")),
            (tags.TimeInForce, next(filter(None, times), None)),
            (tags.ExpireDate, get("expire_date", "").replace("-", "") or None),
            (tags.ExecInst, " ".join(filter(None, instructions)) or None),
            (tags.MinQty, get("minimum")),
            (tags.MidPointType, 2 if get("sweep") else 1 if get("book") == "midpoint" else None),
        ]
        if kind == "trailing_stop":
            pairs.append((tags.PegOffsetValue, get("trail") or get("trail_percent")))
            pairs.append((tags.PegOffsetType, 0 if get("trail") else 4))
        if "restriction" in terms:
            pairs += [(tags.NoTradingSessions, 1), (tags.TradingSessionID, 1)]
            pairs.append((tags.TradingSessionSubID, _RESTRICTIONS[terms["restriction"]]))
        return pairs

    def _event(self, terms: Terms) -> Pairs:
        if "reference" not in terms:
            return []
        return [
            (tags.TriggerType, 4),
            (tags.TriggerPrice, terms["level"]),
            (tags.TriggerSymbol, terms["reference"]["symbol"]),
            (tags.TriggerPriceDirection, terms["direction"][0].upper()),
        ]

    def cancel(self, terms: Terms) -> Pairs:
        side: Pairs = [(tags.Side, SIDES[terms["side"]]), (tags.TransactTime, datetime.now(UTC))]
        return [
            *self.instrument(terms.get("instrument")),
            *side,
            (tags.OrderQty, terms["quantity"]),
        ]

    def mass_cancel(self, terms: Terms) -> tuple[str, Pairs]:
        return "q", [
            (tags.MassCancelRequestType, 1 if "instrument" in terms else 7),
            *self.instrument(terms.get("instrument")),
            (tags.Side, SIDES.get(terms.get("side", ""))),
            (tags.TransactTime, datetime.now(UTC)),
        ]

    def parties(self) -> Pairs:
        return []


class T7(Standard):
    user = ""
    """The trader who has logged on."""

    def instrument(self, instrument: Terms | None) -> Pairs:
        if instrument is None:
            return [(tags.Symbol, "[N/A]")]
        if instrument["product_id"] is None or instrument["instrument_id"] is None:
            isin = (tags.SecurityAltID, instrument["isin"]), (tags.SecurityAltIDSource, 4)
            return [(tags.Symbol, "[N/A]"), (tags.NoSecurityAltID, 1), *isin]
        return [
            (tags.Symbol, instrument["product_id"]),
            (tags.SecurityID, instrument["instrument_id"]),
            (tags.SecurityIDSource, "M"),
        ]

    def order(self, terms: Terms) -> Pairs:
        pairs = self.parties() + self.instrument(terms["instrument"]) + self.shared(terms)
        pairs += [(tags.NoValueChecks, 1), (tags.ValueCheckType, 1), (tags.ValueCheckAction, 0)]
        pairs.append((tags.TradingCapacity, 5 if terms.get("capacity") == "proprietary" else 1))
        pairs.append((tags.DisplayQty, 0 if terms["type"] == "hidden" else terms.get("peak")))
        if "self_match_id" in terms:
            pairs += [(tags.NoMatchInst, 1), (tags.MatchInst, 2)]
            pairs.append((tags.MatchInstCrossID, terms["self_match_id"]))
        return pairs

    def cancel(self, terms: Terms) -> Pairs:
        return self.parties() + self.instrument(terms["instrument"])

    def mass_cancel(self, terms: Terms) -> tuple[str, Pairs]:
        return "UCA", [
            *self.parties(),
            *self.instrument(terms.get("instrument")),
            (tags.MassActionScope, 7),
            (tags.Side, SIDES.get(terms.get("side", ""))),
        ]

    def parties(self) -> Pairs:
        return [
            (tags.NoPartyIDs, 1),
            (tags.PartyID, self.user),
            (tags.PartyIDSource, "D"),
            (tags.PartyRole, 36),
        ]
