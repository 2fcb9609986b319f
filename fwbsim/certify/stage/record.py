"""What happens on all of the client's sessions during one case."""

import asyncio
from typing import Final

from fwbsim.certify.stage.traffic import Entry, Failure

MAX_MESSAGES: Final = 2_000  # In one case.
MAX_BREACHES: Final = 20  # Kept for one case: of those that fail it, and of the others.


class Record:
    def __init__(self) -> None:
        self._changed = asyncio.Event()
        self.begin()

    def begin(self) -> None:
        self.entries: list[Entry] = []
        self.where = "before the first step"
        self.trouble: Failure | None = None
        """What keeps the case from going on."""
        self.breaches: dict[str, Failure] = {}
        """What the checks on every message have failed, by summary. The case may go on."""
        self.warnings: dict[str, Failure] = {}
        self.explained: list[Entry] = []
        """Messages about which a step has nothing to add to a check's failure."""
        self.moot = ""
        """What the client lacks by design, as it turns out, for this case to prove anything."""

    def wake(self) -> None:
        self._changed.set()

    async def changed(self) -> None:
        self._changed.clear()
        await self._changed.wait()

    def note(self, entry: Entry) -> bool:
        if len(self.entries) < MAX_MESSAGES:
            self.entries.append(entry)
            return True
        self.stop(Failure(f"The case has more than {MAX_MESSAGES:,} messages"))
        return False

    def stop(self, failure: Failure) -> None:
        self.trouble = self.trouble or failure

    def failures(self, ending: Failure | None) -> list[Failure]:
        """`ending` is what has ended the case early."""
        failures, blamed = list(self.breaches.values()), ending and ending.entry
        if failures and blamed and any(map(blamed.is_like, self.explained)):
            return failures
        is_new = ending and ending.summary not in self.breaches
        return [*failures, ending] if ending and is_new else failures

    def breach(self, failure: Failure, fails: bool) -> None:
        kept = self.breaches if fails else self.warnings
        failure.where = self.where
        if len(kept) < MAX_BREACHES:
            kept.setdefault(failure.summary, failure)
