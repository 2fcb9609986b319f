"""What a scenario file holds: cases, each a list of steps."""

from collections.abc import Mapping
from dataclasses import dataclass
from enum import StrEnum, auto
from textwrap import wrap
from typing import Any


class ScenarioError(ValueError):
    """A scenario cannot be used. The message names the file, the line and the cause."""


class Subject(StrEnum):
    """The first word of a step."""

    CLIENT = auto()
    OTHER = auto()
    VENUE = auto()
    FAULT = auto()
    EXPECT = auto()


@dataclass(frozen=True)
class Derived:
    """A value such as `A.filled`. The client is not told it: it must know it from its messages."""

    source: str
    field: str

    def __str__(self) -> str:
        return f"{self.source}.{self.field}"


Arguments = Mapping[str, Any]
"""By name: quantities as int, prices as Decimal, words as str, flags as bool, or a Derived."""


@dataclass(frozen=True)
class Step:
    line: int
    text: str
    subject: Subject
    verb: str
    arguments: Arguments


@dataclass(frozen=True)
class Case:
    id: str
    title: str
    file: str
    line: int
    profiles: tuple[str, ...]
    rule: str
    instrument: str
    steps: tuple[Step, ...]
    needs: tuple[str, ...] = ()
    """Capabilities that its steps do not show."""

    def source(self) -> str:
        """The case as a scenario file would have it."""
        profiles, needs = ", ".join(self.profiles), ", ".join(self.needs)
        headings = {"profiles": profiles, "needs": needs, "instrument": self.instrument}
        lines = [f"{keyword} {text}" for keyword, text in headings.items() if text]
        lines += [f"rule {part}" for part in wrap(self.rule, 90, break_on_hyphens=False)]
        lines += [step.text for step in self.steps]
        return "\n  ".join([f"case {self.id}: {self.title}", *lines]) + "\n"
