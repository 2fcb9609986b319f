"""What the venue lists: SecurityList, and SecurityDefinition where FIX 4.2 has nothing else."""

from collections.abc import Iterator, Mapping
from typing import Final

from engine.basics.prices import format_price
from engine.basics.refusals import Reason, Refusal
from engine.entry.quoting import ROLES
from fix_specs import Version, msg_types, tags
from gateway.dialects.seat import Seat
from gateway.dialects.standard.common.composer import NO_SYMBOL, Values, yes_no
from gateway.dialects.standard.common.listings import Listing, Listings
from gateway.dialects.standard.common.reading import (
    coded,
    short,
)
from gateway.dialects.standard.common.service import Handler, Refuser, Service
from gateway.dialects.standard.common.wording import explain
from gateway.logs import log
from gateway.wire import Message

INSTRUMENTS_A_MESSAGE: Final = 100

_LIST_TYPES: Final = {b"0": "one instrument", b"4": "all"}
_DISPUTED: Final = tags.MinPriceIncrement, tags.RoundLot, tags.MinTradeVol
"""Stock dictionaries of FIX 5.0 SP2 differ on where these stand in a list's entry."""


class Securities(Service):
    def __init__(self, seat: Seat, version: Version, listings: Listings) -> None:
        super().__init__(seat, version, listings)
        self._left_out = () if seat.settings.security_list_details else _DISPUTED

    @property
    def requests(self) -> Mapping[bytes, tuple[Handler, Refuser]]:
        serve = self._request, self._refuse
        return {msg_types.SecurityListRequest: serve, msg_types.SecurityDefinitionRequest: serve}

    def adapt(self, reject: Message, rejected: bytes) -> None:
        disputed = any(b"\x01%d=" % tag in rejected for tag in _DISPUTED)
        if self.composer.version is Version.FIX50SP2 and b"\x0135=y\x01" in rejected and disputed:
            if not self._left_out:
                self._left_out = _DISPUTED
                log.warning(
                    "the client rejected a SecurityList, so it goes without tags 969, 561 and 562",
                    session=self.session.comp_id,
                    setting="security_list_details = false",
                )
            self.send_again(msg_types.SecurityList, rejected, _DISPUTED)

    def _as_list(self, message: Message) -> bool:
        asked = message.msg_type == msg_types.SecurityListRequest
        return asked and self.composer.has(msg_types.SecurityList)

    def _request(self, message: Message) -> None:
        fields = message.fields
        short(tags.SecurityReqID, fields[tags.SecurityReqID])
        if tags.SecurityListRequestType not in fields:
            one = self.listings.optional(fields)
        elif coded(fields, tags.SecurityListRequestType, _LIST_TYPES) == "all":
            one = None
        else:
            one = self.listings.find(fields)
        keys = [one.key] if one else list(self.venue.exchange.markets)
        if not keys:
            raise Refusal(Reason.UNKNOWN_INSTRUMENT, "", "Symbol (55)", "any", "the venue has none")
        answer = self._lists if self._as_list(message) else self._definitions
        self.send_all(answer(fields[tags.SecurityReqID], keys), message)

    def _head(self, request_id: bytes, total: int) -> Values:
        return {
            tags.SecurityReqID: request_id,
            tags.SecurityResponseID: self.session.next_out,
            tags.TotNoRelatedSym: total,
        }

    def _lists(self, request_id: bytes, keys: list[str]) -> Iterator[tuple[bytes, Values]]:
        blank = dict.fromkeys(self._left_out if self.composer.version is Version.FIX50SP2 else ())
        for start in range(0, len(keys), INSTRUMENTS_A_MESSAGE):
            end = start + INSTRUMENTS_A_MESSAGE
            values = {
                **self._head(request_id, len(keys)),
                tags.SecurityRequestResult: 0,
                tags.LastFragment: yes_no(end >= len(keys)),
                tags.NoRelatedSym: [
                    {**self._describe(self.listings.by_key[k]), **blank} for k in keys[start:end]
                ],
            }
            yield msg_types.SecurityList, values

    def _definitions(self, request_id: bytes, keys: list[str]) -> Iterator[tuple[bytes, Values]]:
        for key in keys:
            values = {
                **self._head(request_id, len(keys)),
                **self._describe(self.listings.by_key[key]),
                tags.SecurityResponseType: (4, 1),
            }
            yield msg_types.SecurityDefinition, values

    def _describe(self, listing: Listing) -> Values:
        instrument = listing.instrument
        rows = instrument.ticks.rows
        flat = format_price(rows[0][1]) if len(rows) == 1 else None
        table = ",".join(f"{format_price(start)}:{format_price(tick)}" for start, tick in rows)
        reference = self.venue.exchange.markets[listing.key].state.reference_price
        facts: dict[str, object] = {
            "model": instrument.model,
            "security_type": instrument.security_type,
            "tick": flat or table,
            "reference_price": reference and format_price(reference),
            "round_lot": instrument.round_lot,
            "minimum_quantity": instrument.minimum_quantity,
            "percent_quoted": yes_no(instrument.percent_quoted).decode(),
        }
        if product := instrument.structured_product:
            facts["underlying"] = product.underlying.replace(";", ",")
            facts["product_type"] = product.product_type.replace(";", ",")
            facts["direction"] = product.direction.replace(";", ",") or None
        if self.seat.settings.member in instrument.providers:
            facts |= {
                "role": ROLES[instrument.model].lower().replace(" ", "_"),
                "maximum_spread_percent": format_price(instrument.obligation.maximum_spread),
                "minimum_quote_size": instrument.minimum_quote_size,
                "minimum_quote_value": format_price(instrument.obligation.minimum_value),
            }
        return {
            **listing.values,
            tags.SecurityDesc: instrument.name,
            tags.MinPriceIncrement: flat,
            tags.RoundLot: instrument.round_lot,
            tags.MinTradeVol: instrument.minimum_quantity,
            tags.Text: "; ".join(f"{k}={v}" for k, v in facts.items() if v is not None),
        }

    def _refuse(self, message: Message, refusal: Refusal) -> None:
        unknown = refusal.reason is Reason.UNKNOWN_INSTRUMENT
        head = self._head(message.fields[tags.SecurityReqID], 0)
        if not self._as_list(message):
            values = {
                tags.SecurityResponseType: 6 if unknown else 5,
                tags.Symbol: NO_SYMBOL,
                tags.Text: explain(refusal, message.fields),
            }
            self.send(msg_types.SecurityDefinition, {**head, **values}, message)
        elif unknown:
            values = {tags.SecurityRequestResult: 2, tags.LastFragment: b"Y"}
            self.send(msg_types.SecurityList, {**head, **values}, message)
        else:  # A SecurityList has no Text to say what is wrong.
            self.business_reject(message, refusal)
