"""What holds for the README and every page of the manual."""

import re

import pytest

from tests.support.manual import CHECKOUT

README = CHECKOUT / "README.md"
PAGES = sorted((CHECKOUT / "docs").glob("*.md"))


def prose(file):
    return re.sub(r"^```.*?^```", "", file.read_text("utf-8"), flags=re.DOTALL | re.MULTILINE)


def links(file):
    """Each link inside the project, as a path and an anchor."""
    for path, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", prose(file)):
        yield (file.parent / path).resolve() if path else file, anchor


def anchors(file):
    """As GitHub makes them from headings."""
    headings = re.findall(r"^#+ (.*)", prose(file), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


@pytest.mark.parametrize("file", [README, *PAGES], ids=lambda file: file.name)
def test_every_link_resolves(file):
    broken = [
        (target, anchor)
        for target, anchor in links(file)
        if not target.exists() or (anchor and anchor not in anchors(target))
    ]
    assert broken == []


def test_the_readme_leads_to_every_page():
    assert set(PAGES) - {target for target, _ in links(README)} == set()


def test_the_readme_shows_the_first_order_as_it_is():
    example = (CHECKOUT / "examples/first_order.py").read_text("utf-8")
    assert f"```python\n{example}```" in README.read_text("utf-8")
