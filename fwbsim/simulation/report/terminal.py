"""The results as tables in a terminal."""

from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

from fwbsim.simulation.report import wording
from fwbsim.simulation.results.model import Results, by_label
from gateway.logs import escape_controls


def print_results(results: Results, console: Console) -> None:
    def say(text: str, style: str = "") -> None:
        console.print(Text(escape_controls(text), style), soft_wrap=True)

    say(wording.heading(results), "bold")
    for table in (wording.profit_table, wording.risk_table, wording.markout_table):
        console.print()
        console.print(_table(*table(results)))
    console.print()
    for comparison in results.comparisons:
        say(wording.verdict(comparison))
    for label, runs in by_label(results.runs).items():
        for remark in wording.remarks(runs):
            say(f"{label}. {remark}", "yellow")
    for check in results.checks:
        word, style = ("passed", "green") if check.passed else ("FAILED", "bold red")
        say(f"{word}: {check.label}: {check.text}", style)
    say(wording.LIMITS[0], "dim")


def _table(names: list[str], rows: list[list[str]]) -> Table:
    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, collapse_padding=True)
    table.add_column(names[0], overflow="fold")
    for name in names[1:]:
        table.add_column(name, justify="right", no_wrap=True)
    for row in rows:
        table.add_row(*(Text(escape_controls(cell)) for cell in row))
    return table
