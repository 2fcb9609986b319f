"""Which of one side's sequence numbers have been seen."""

from typing import Final

from fix_specs import msg_types, tags
from gateway.grading.findings.seen import Seen

_KEPT_GAPS: Final = 100


class Numbers:
    def __init__(self) -> None:
        self.next: int | None = None
        self.gaps: list[range] = []

    def restart(self, next_number: int | None) -> None:
        self.next, self.gaps = next_number, []

    def gap_at(self, number: int) -> range | None:
        return next((gap for gap in self.gaps if number in gap), None)

    def skipped_by(self, number: int) -> range:
        return range(number if self.next is None else self.next, number)

    def take(self, covered: range) -> bool:
        """Note these numbers, and say whether the first of them is seen for the first time."""
        first, stop = covered.start, covered.stop
        if self.next is None or first == self.next:
            self.next = stop
            return True
        fresh = first > self.next or self.gap_at(first) is not None
        parts = [
            part
            for gap in (*self.gaps, self.skipped_by(first))
            for part in (
                range(gap.start, min(gap.stop, first)),
                range(max(gap.start, stop), gap.stop),
            )
        ]
        self.gaps = [part for part in parts if part][-_KEPT_GAPS:]
        self.next = max(self.next, stop)
        return fresh


def covered_by(seen: Seen, number: int) -> range:
    """A gap fill stands for several numbers."""
    if seen.msg_type == msg_types.SequenceReset:
        return range(number, max(seen.number(tags.NewSeqNo) or 0, number + 1))
    return range(number, number + 1)


def is_hard_reset(seen: Seen) -> bool:
    return seen.msg_type == msg_types.SequenceReset and not seen.flag(tags.GapFillFlag)


def span(numbers: range) -> str:
    last = numbers.stop - 1
    return f"{numbers.start} to {last}" if last > numbers.start else f"{last}"
