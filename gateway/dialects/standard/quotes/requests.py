"""Quotes, a Best Executor's parameters, and requests for quotes."""

from collections.abc import Callable, Mapping, Sequence
from typing import Final, cast

from engine import events
from engine.basics.refusals import Refusal
from engine.commands import (
    CancelQuotes,
    EnterQuotes,
    FileBestExecution,
    QuoteEntry,
)
from engine.market import Market
from engine.orders import CancelReason, Quote
from fix_specs import Version, msg_types, tags
from gateway.dialects.seat import Seat
from gateway.dialects.standard.common.composer import NO_ORDER, NO_SYMBOL, Values, optional_price
from gateway.dialects.standard.common.echo import ROUTE_TAGS, quote_echo, route_formats
from gateway.dialects.standard.common.instructions import IN_MASS_CANCELS, refuse_unsupported
from gateway.dialects.standard.common.listings import Listing, Listings, symbol_as_sent
from gateway.dialects.standard.common.reading import (
    SELF_MATCH_TAGS,
    Fields,
    coded,
    read_actor,
    short,
)
from gateway.dialects.standard.common.service import Handler, Refuser, Service
from gateway.dialects.standard.common.wording import ENDINGS, explain, quote_codes
from gateway.dialects.standard.quotes.best_execution import (
    FILING_TAGS,
    describe_filing,
    filing_of,
    read_filing,
)
from gateway.dialects.standard.quotes.reader import check_instructions, read_quote, read_quote_type
from gateway.dialects.trading import Reporters
from gateway.wire import Entry, Message, field, printable

MAX_EXPLAINED: Final = 10  # Refused entries of a mass quote that Text explains.


_FOR_EVERY_ENTRY: Final = SELF_MATCH_TAGS | {tags.DefBidSize, tags.DefOfferSize}
_CANCEL_TYPES: Final = {b"1": "these instruments", b"4": "all quotes", b"5": "this QuoteID"}
_ONLY_REFUSALS: Final = b"0", b"1"  # QuoteResponseLevel.

# QuoteStatus, with what serves in FIX 4.2.
_ACCEPTED: Final = (0,)
_CANCELLED: Final = (1,)
_ALL_CANCELLED: Final = (4,)
_REJECTED: Final = (5,)
_REMOVED: Final = 6, 1
_EXPIRED: Final = 7, 1
_QUERY: Final = 8, 0
_NOT_FOUND: Final = 9, 5


class Quotes(Service):
    def __init__(self, seat: Seat, version: Version, listings: Listings) -> None:
        super().__init__(seat, version, listings)
        self._route_formats = route_formats(self.session.dictionary_for(version))
        self._acknowledge: Callable[[list[Refusal | None]], None] = lambda _: None
        """The answer to the quotes in hand, which has to go out ahead of their fills."""

    @property
    def requests(self) -> Mapping[bytes, tuple[Handler, Refuser]]:
        return {
            msg_types.Quote: (self._quote, self._refuse),
            msg_types.MassQuote: (self._mass_quote, self._refuse_mass_quote),
            msg_types.QuoteCancel: (self._cancel, self._refuse),
            msg_types.QuoteStatusRequest: (self._status, self._refuse),
        }

    @property
    def reporters(self) -> Reporters:
        return {
            events.QuotesAnswered: lambda event: self._acknowledge(event.refusals),
            events.QuoteDeleted: self._deleted,
        }

    # One quote

    def _quote(self, message: Message) -> None:
        fields, actor = message.fields, read_actor(message, self.seat.actor)
        listing, quote_id = self.listings.find(fields), short(tags.QuoteID, fields[tags.QuoteID])
        check_instructions(fields)
        if not FILING_TAGS.isdisjoint(fields):
            sides = read_filing(fields)
            self.seat.submit(FileBestExecution(actor, listing.key, quote_id, *sides))
            self._accept(message, listing, {tags.Text: "Best Execution parameters filed (§ 37)"})
            return
        kind = read_quote_type(fields)
        echo = quote_echo(listing.symbol, b"", self._route(fields))
        entry = read_quote(fields, listing.key, quote_id, kind, echo)

        def acknowledge(refusals: list[Refusal | None]) -> None:
            if refusals[0]:
                self._refuse(message, refusals[0])
            else:
                self._accept(message, listing, _sides(entry))

        self._acknowledge = acknowledge
        self.seat.submit(EnterQuotes(actor, [entry]))

    def _route(self, fields: Fields) -> bytes:
        present, formats = ROUTE_TAGS & frozenset(fields), self._route_formats
        return b"".join([formats[tag] % short(tag, fields[tag]) for tag in present])

    def _accept(self, message: Message, listing: Listing, values: Values) -> None:
        if message.fields.get(tags.QuoteResponseLevel) not in _ONLY_REFUSALS:
            self._answer(message, _ACCEPTED, {**listing.values, **values})

    def _refuse(self, message: Message, refusal: Refusal) -> None:
        values: Values = {
            tags.Symbol: symbol_as_sent(message.fields),
            tags.QuoteRejectReason: quote_codes(refusal),
            tags.Text: explain(refusal, message.fields),
        }
        self._answer(message, _REJECTED, values)

    def _answer(self, message: Message | None, status: tuple[int, ...], values: Values) -> None:
        """A QuoteStatusReport. FIX 4.2 has none, and names the instrument in a quote set."""
        fields = message.fields if message else {}
        answer = {
            tags.QuoteID: fields.get(tags.QuoteID, NO_ORDER),
            tags.QuoteReqID: fields.get(tags.QuoteReqID),
            tags.QuoteStatusReqID: fields.get(tags.QuoteStatusReqID),
            tags.QuoteStatus: status,
            tags.TransactTime: self.now,
            **values,
        }
        if self.composer.has(msg_types.QuoteStatusReport):
            self.send(msg_types.QuoteStatusReport, answer, message)
            return
        entry = {
            **answer,
            tags.QuoteEntryID: answer[tags.QuoteID],
            tags.QuoteEntryRejectReason: answer.get(tags.QuoteRejectReason),
        }
        one: Values = {tags.QuoteSetID: 1, tags.TotNoQuoteEntries: 1, tags.NoQuoteEntries: [entry]}
        self.send(msg_types.MassQuoteAcknowledgement, {**answer, tags.NoQuoteSets: [one]}, message)

    # Many

    def _mass_quote(self, message: Message) -> None:
        fields, find = message.fields, self.listings.find
        quote_id, kind = short(tags.QuoteID, fields[tags.QuoteID]), read_quote_type(fields)
        actor, route = read_actor(message, self.seat.actor), self._route(fields)
        check_instructions(fields, in_mass_quote=True)
        common = {tag: fields[tag] for tag in _FOR_EVERY_ENTRY.intersection(fields)}
        sets = [(one, _entries(one)) for one in message.group(tags.NoQuoteSets) or (message,)]
        entries: list[QuoteEntry] = []
        read: list[tuple[Fields, bytes | Refusal]] = []
        for quote_set, given in sets:
            if tags.QuoteSetValidUntilTime in quote_set.fields:
                shared = {
                    **common,
                    tags.QuoteSetValidUntilTime: quote_set.fields[tags.QuoteSetValidUntilTime],
                }
            else:
                shared = common
            for entry in given:
                own = shared | entry.fields if shared else entry.fields
                try:
                    listing, entry_id = find(own), own.get(tags.QuoteEntryID, NO_ORDER)
                    check_instructions(own)
                    echo = quote_echo(listing.symbol, short(tags.QuoteEntryID, entry_id), route)
                    entries.append(read_quote(own, listing.key, quote_id, kind, echo))
                    read.append((own, b"299=%b\x01%b" % (entry_id, listing.named)))
                except Refusal as refusal:
                    read.append((own, refusal))
        self._acknowledge = lambda refusals: self._acknowledge_mass(message, sets, read, refusals)
        self.seat.submit(EnterQuotes(actor, entries))

    def _acknowledge_mass(
        self,
        message: Message,
        sets: Sequence[tuple[Entry | Message, Sequence[Entry | Message]]],
        read: list[tuple[Fields, bytes | Refusal]],
        refusals: list[Refusal | None],
    ) -> None:
        verdicts, texts, parts = iter(refusals), [], []
        for fields, named in read:
            refusal = named if isinstance(named, Refusal) else next(verdicts)
            if refusal is not None:
                entry_id = fields.get(tags.QuoteEntryID, NO_ORDER)
                code = self.composer.choose(tags.QuoteEntryRejectReason, *quote_codes(refusal))
                named = field(tags.QuoteEntryID, entry_id)
                named += field(tags.Symbol, symbol_as_sent(fields))
                named += field(tags.QuoteEntryRejectReason, code)
                texts.append((entry_id, refusal, fields))
            parts.append(cast(bytes, named))
        if not texts and message.fields.get(tags.QuoteResponseLevel) in _ONLY_REFUSALS:
            return
        all_refused = bool(texts) and len(texts) == len(read)
        lines = [f"{printable(i)}: {explain(r, f)}" for i, r, f in texts[:MAX_EXPLAINED]]
        lines += [f"and {len(texts) - len(lines)} more"] * (len(texts) > len(lines))
        head = {
            tags.QuoteID: message.fields[tags.QuoteID],
            tags.QuoteReqID: message.fields.get(tags.QuoteReqID),
            tags.QuoteStatus: _REJECTED if all_refused else _ACCEPTED,
            tags.QuoteRejectReason: quote_codes(texts[0][1]) if all_refused else None,
            tags.Text: "; ".join(lines),
        }
        msg_type, start = msg_types.MassQuoteAcknowledgement, 0
        body = [self.session.reply_route(message), self.composer.body(msg_type, head)]
        body.append(field(tags.NoQuoteSets, len(sets)))
        for quote_set, given in sets:
            body.append(field(tags.QuoteSetID, quote_set.fields.get(tags.QuoteSetID, b"1")))
            if given:
                body.append(field(tags.TotNoQuoteEntries, len(given)))
                body.append(field(tags.NoQuoteEntries, len(given)))
            body += parts[start : (start := start + len(given))]
        self.session.send(msg_type, b"".join(body))

    def _refuse_mass_quote(self, message: Message, refusal: Refusal) -> None:
        values: Values = {
            tags.QuoteID: message.fields[tags.QuoteID],
            tags.QuoteStatus: _REJECTED,
            tags.QuoteRejectReason: quote_codes(refusal),
            tags.Text: explain(refusal, message.fields),
        }
        self.send(msg_types.MassQuoteAcknowledgement, values, message)

    # Deleting and asking

    def _cancel(self, message: Message) -> None:
        fields, actor = message.fields, self.seat.actor
        named = tags.Symbol in fields or tags.SecurityID in fields
        scope = coded(fields, tags.QuoteCancelType, _CANCEL_TYPES, b"1" if named else None)
        refuse_unsupported(fields, IN_MASS_CANCELS)
        if scope == "all quotes":
            self.seat.submit(CancelQuotes(actor))
            self._answer(message, _ALL_CANCELLED, {tags.Symbol: NO_SYMBOL})
            return
        markets = self.venue.exchange.markets
        if scope == "this QuoteID":
            quotes = (market.quotes.get(actor.member) for market in markets.values())
            wanted = fields.get(tags.QuoteID)
            listings = [
                self.listings.by_key[q.instrument] for q in quotes if q and q.quote_id == wanted
            ]
        else:
            entries = message.group(tags.NoQuoteEntries) or (message,)
            listings = [self.listings.find(entry.fields) for entry in entries]
        for listing in listings:
            market = markets[listing.key]
            if actor.member in market.quotes or filing_of(market, actor.member):
                self.seat.submit(CancelQuotes(actor, (listing.key,)))
                self._answer(message, _CANCELLED, listing.values)
            else:
                self._not_found(message, listing.values)
        if not listings:
            self._not_found(message, {tags.Symbol: NO_SYMBOL})

    def _status(self, message: Message) -> None:
        listing = self.listings.find(message.fields)
        market, member = self.venue.exchange.markets[listing.key], self.seat.actor.member
        if quote := market.quotes.get(member):
            self._answer(message, _QUERY, {**listing.values, **_what_is_left(market, quote)})
        elif filing := filing_of(market, member):
            self._answer(message, _QUERY, {**listing.values, **describe_filing(filing)})
        else:
            self._not_found(message, listing.values)

    def _not_found(self, message: Message, named: Values) -> None:
        text = f"{self.seat.actor.member} has no such quote"
        self._answer(message, _NOT_FOUND, {**named, tags.QuoteRejectReason: 5, tags.Text: text})

    def _deleted(self, event: events.QuoteDeleted) -> None:
        if event.actor and event.actor.session == self.session.comp_id:
            return  # The QuoteCancel has its own answer.
        values: Values = {
            **self.listings.by_key[event.quote.instrument].values,
            tags.QuoteID: event.quote.quote_id,
            tags.Text: ENDINGS.get(event.reason, "deleted by another session of the member"),
        }
        self._answer(None, _EXPIRED if event.reason is CancelReason.EXPIRED else _REMOVED, values)


def _entries(quote_set: Entry | Message) -> Sequence[Entry | Message]:
    """A single entry may stand outside its group."""
    return quote_set.groups.get(tags.NoQuoteEntries, (quote_set,))


def _sides(quote: QuoteEntry | Quote) -> Values:
    return {
        tags.BidPx: optional_price(quote.bid),
        tags.OfferPx: optional_price(quote.ask),
        tags.BidSize: quote.bid_size,
        tags.OfferSize: quote.ask_size,
    }


def _what_is_left(market: Market, quote: Quote) -> Values:
    values = {**_sides(quote), tags.QuoteID: quote.quote_id}
    if quote.binding:
        for tag, order_id in ((tags.BidSize, quote.bid_order), (tags.OfferSize, quote.ask_order)):
            values[tag] = market.orders[order_id].open if order_id in market.orders else 0
    return values
