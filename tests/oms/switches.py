"""The faults and oddities that the order management system can be switched to."""

from pathlib import Path
from typing import NamedTuple


class Switch(NamedTuple):
    name: str
    speaks: str  # 4.2, 4.4, 5.0 or t7.
    named_by: str  # For a fault, a pattern that the failure's message must match.
    description: str


def _lines(file):
    lines = Path(__file__).with_name(file).read_text().splitlines()
    return [line for line in lines if line and line[0] not in "#["]


def _read(file):
    switches = {}
    for line in _lines(file):
        name, speaks, *pattern, description = (cell.strip() for cell in line.split(" | "))
        switches[name] = Switch(name, speaks, "".join(pattern), description)
    return switches


FAULTS = _read("faults.txt")
ODDITIES = _read("oddities.txt")
TOGETHER = [line.split() for line in _lines("together.txt")]
SHOWN_BY = {
    fault: cases.split()
    for cases, faults in (line.split(":") for line in _lines("shown_by.txt"))
    for fault in faults.split()
}
