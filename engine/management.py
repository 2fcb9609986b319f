"""The operator's commands on instruments, indices and members."""

from collections.abc import Callable
from typing import Any, Final

from engine import commands
from engine.basics.checks import check_positive, check_price
from engine.basics.prices import HUNDRED_PERCENT, format_price
from engine.basics.refusals import Field, Reason, Refusal
from engine.dark.block import BlockBook
from engine.directory import Markets
from engine.entry.members import Members
from engine.events import Notice
from engine.ledger import Ledger
from engine.matching.triggers import References
from engine.orders import CancelReason

MAX_INDICES: Final = 1_000


class Management:
    def __init__(
        self, ledger: Ledger, markets: Markets, members: Members, references: References
    ) -> None:
        self._ledger = ledger
        self._markets = markets
        self._members = members
        self._references = references

    def handlers(self) -> dict[type[commands.Command], Callable[[Any], object]]:
        ready, members = self._markets.ready, self._members
        return {
            commands.SetPhase: lambda c: ready(c.instrument).model.force(c.phase),
            commands.Resume: lambda c: ready(c.instrument).model.resume(),
            commands.Uncross: lambda c: ready(c.instrument).model.uncross(),
            commands.CrossBlocks: lambda c: ready(c.instrument).dark(BlockBook).cross_now(),
            commands.SetUserActive: lambda c: members.set_user_active(c.member, c.user, c.active),
            commands.SuspendMember: self._suspend_member,
            commands.SetIndex: self._set_index,
            commands.SetReferencePrice: self._set_reference_price,
            commands.WidenRanges: self._widen_ranges,
            commands.RestateDay: self._restate_day,
            commands.PublishNotice: self._publish,
        }

    def _suspend_member(self, command: commands.SuspendMember) -> None:
        member, reason = command.member, CancelReason.MEMBER_SUSPENDED
        self._members.suspend(member, command.suspended)
        for market in self._markets.values() if command.suspended else ():
            if market.best_execution:
                market.best_execution.withdraw(member)
            if member in market.quotes:
                market.delete_quote(member, reason)
            market.backlog.delete_all(reason, lambda item: item.member == member)

    def _set_index(self, command: commands.SetIndex) -> None:
        name, indices = command.name, self._references.indices
        if name in self._markets or (name not in indices and len(indices) >= MAX_INDICES):
            allowed = (
                f"a venue has at most {MAX_INDICES} indices, and none is named as an instrument"
            )
            raise Refusal(Reason.INVALID_VALUE, "", Field.EVENT_REFERENCE, name, allowed)
        check_positive(Field.EVENT_LEVEL, command.value)
        self._references.set_index(name, command.value)

    def _set_reference_price(self, command: commands.SetReferencePrice) -> None:
        """It also stands in for a last or closing price that would bring the wrong one back."""
        market = self._markets.ready(command.instrument)
        state, price = market.state, check_price(market.instrument, Field.PRICE, command.price)
        if state.closing_price == state.reference_price and state.closing_day == self._ledger.today:
            state.closing_price = price
        state.reference_price = state.static_price = price
        state.last_price = state.last_price and price
        market.prices.set_ranges()
        market.touch()
        if market.state.phase is market.model.trading_phase and not state.call:
            market.model.enter(state.phase)  # Market orders may have been waiting for a price.

    def _widen_ranges(self, command: commands.WidenRanges) -> None:
        market = self._markets[command.instrument]
        for field, listed, percent in (
            ("dynamic_percent", market.listed.dynamic_range, command.dynamic_percent),
            ("static_percent", market.listed.static_range, command.static_percent),
        ):
            if percent is None:
                continue
            if listed is None:
                allowed = "the instrument has no such range, so there is nothing to widen"
            elif not max(listed.percent, 1) <= percent <= 100 * HUNDRED_PERCENT:
                allowed = f"it runs from the configured {format_price(listed.percent)} to 10000"
            else:
                continue
            raise Refusal(Reason.INVALID_VALUE, "§ 32(2)", field, format_price(percent), allowed)
        market.state.dynamic_percent = command.dynamic_percent
        market.state.static_percent = command.static_percent
        market.configure(market.listed)
        market.touch()

    def _restate_day(self, command: commands.RestateDay) -> None:
        market = self._markets[command.instrument]
        state = market.state
        state.open_price, state.last_price = command.open, command.last
        state.high_price, state.low_price = command.high, command.low
        state.volume, state.turnover, state.trades = (
            command.volume,
            command.turnover,
            command.trades,
        )
        market.touch()

    def _publish(self, command: commands.PublishNotice) -> None:
        key = command.instrument and self._markets[command.instrument].key
        members = command.members and tuple(self._members[name].id for name in command.members)
        notice = Notice(self._ledger.now, command.headline, command.text, key, members)
        self._ledger.events.append(notice)
        self._ledger.archive("notice", key or "", notice)
