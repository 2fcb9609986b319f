"""The manual's pages, for the tests that run their examples."""

import re
from pathlib import Path

CHECKOUT = Path(__file__).resolve().parents[2]


def page(name):
    return (CHECKOUT / "docs" / name).read_text("utf-8")


def blocks(name, language):
    """The page's fenced blocks in that language; "" gives those that name none."""
    fenced = re.findall(r"^```(\w*)\n(.*?)^```", page(name), re.DOTALL | re.MULTILINE)
    return [text for named, text in fenced if named == language]
