"""`fwbsim simulate`"""

import os
import re
import sys
from collections.abc import Callable
from contextlib import nullcontext, suppress
from datetime import date, tzinfo
from decimal import Decimal
from pathlib import Path
from typing import Annotated, Any, Final, TypeVar
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

import msgspec
from rich.console import Console
from rich.progress import BarColumn, MofNCompleteColumn, Progress, TimeRemainingColumn
from typer import Argument, Exit, Option, echo

from engine.basics.phases import Model
from fwbsim.simulation.errors import SimulationError
from fwbsim.simulation.market.settings import NAMED, market_settings
from fwbsim.simulation.report.junit import junit_error, junit_xml
from fwbsim.simulation.report.page import page
from fwbsim.simulation.report.terminal import print_results
from fwbsim.simulation.results.model import Results, Run
from fwbsim.simulation.results.statistics import comparisons, summaries
from fwbsim.simulation.results.thresholds import Thresholds
from fwbsim.simulation.run import Job
from fwbsim.simulation.staging import Staging, Wishes
from fwbsim.simulation.sweep import MAX_RUNS, plan_jobs, run_jobs
from fwbsim.terminal import new_app, warn
from gateway import typed
from gateway.logs import escape_controls

T = TypeVar("T")

_MISSED, _NO_RESULT = 1, 2  # Exit codes.
_STANDARD_OUTPUT: Final = Path("-")
_WIDTH_IN_A_FILE: Final = 200

app = new_app("Run quoting strategies through trading days.")


def _panel(title: str) -> Callable[..., Any]:
    def option(metavar: str | None, text: str, *names: str, **settings: Any) -> Any:
        return Option(*names, metavar=metavar, help=text, rich_help_panel=title, **settings)

    return option


_market, _runs, _results, _check = map(_panel, ("Market", "Runs", "Results", "Thresholds"))
_Text = str | None
_File = Path | None


@app.command(no_args_is_help=True)
def simulate(
    strategies: Annotated[
        list[str],
        Argument(
            metavar="STRATEGY...",
            help="FILE.py:Class; FILE.py; sponsor, quote-provider or specialist; "
            "or fix:PORT for a bot that connects. Each runs in a market of its own.",
        ),
    ],
    config: Annotated[_File, _market("FILE", "The venue. Left out: a sponsor in SAP.")] = None,
    symbol: Annotated[_Text, _market("NAME", "The instrument's symbol or ISIN.")] = None,
    model: Annotated[
        Model | None, _market("NAME", f"Trade it by {', '.join(Model)}.", case_sensitive=False)
    ] = None,
    market: Annotated[
        str, _market("NAME|FILE", f"{', '.join(NAMED)}; or a file of settings.")
    ] = "normal",
    prices: Annotated[
        list[Path] | None, _market("PATH", "A recording: a CSV file or folder. May be repeated.")
    ] = None,
    day: Annotated[_Text, _market("DATE", "One day of the recording.", "--date")] = None,
    time_zone: Annotated[_Text, _market("ZONE", "Of a recording's times, such as UTC.")] = None,
    feed_delay: Annotated[
        _Text, _market("MS", "How late the outside price is.", show_default="200")
    ] = None,
    latency: Annotated[
        _Text, _market("MS", "A message's way to or from the venue.", show_default="10")
    ] = None,
    fee: Annotated[_Text, _market("BP", "Of each fill's value.", show_default="0.3")] = None,
    seed: Annotated[int, _runs("N", "The first seed.", min=0)] = 1,
    seeds: Annotated[int, _runs("COUNT", "How many seeds.", min=1, max=MAX_RUNS)] = 1,
    values: Annotated[
        list[str] | None,
        _runs("NAME=A,B", "Run with each value of a parameter. May be repeated.", "--set"),
    ] = None,
    jobs: Annotated[
        int | None, _runs("COUNT", "Processes.", min=1, max=1_024, show_default="all cores")
    ] = None,
    dask: Annotated[_Text, _runs("ADDRESS", "Run on this Dask scheduler's workers.")] = None,
    show_output: Annotated[
        bool, _runs(None, "Show what strategies print.", "--show-output")
    ] = False,
    json: Annotated[_File, _results("FILE", "Everything; - is standard output.")] = None,
    html: Annotated[_File, _results("FILE", "One page with plots.")] = None,
    junit: Annotated[_File, _results("FILE", "The thresholds, for a CI server.")] = None,
    min_pnl: Annotated[_Text, _check("AMOUNT", "The least mean profit.")] = None,
    max_drawdown: Annotated[_Text, _check("AMOUNT", "The most, with any seed.")] = None,
    max_position: Annotated[_Text, _check("QUANTITY", "The most, with any seed.")] = None,
    require_obligations: Annotated[
        bool, _check(None, "They are met with every seed.", "--require-obligations")
    ] = False,
) -> None:
    """Run quoting strategies through trading days, and say what they earn and why.

    Exits with 1 if a threshold is missed, and with 2 if there is no result.
    """
    warnings: list[str] = []

    def note(text: str) -> None:
        if (text := escape_controls(text)) not in warnings:
            warnings.append(text)
            warn(text)

    try:
        for path in filter(None, (json, html, junit)):
            _check_writable(path)
        thresholds = Thresholds(
            _read("--min-pnl", min_pnl, typed.number),
            _read("--max-drawdown", max_drawdown, typed.number),
            _read("--max-position", max_position, lambda text: Decimal(typed.whole(text))),
            require_obligations,
        )
        settings = market_settings(
            market,
            feed_delay_ms=_read("--feed-delay", feed_delay, _milliseconds),
            latency_ms=_read("--latency", latency, _milliseconds),
            fee_bp=_read("--fee", fee, lambda text: float(typed.number(text))),
        )
        if prices and market.lower() in NAMED.keys() - {"normal"}:
            raise SimulationError(
                f"--market {market} and --prices both give the prices; choose one"
            )
        wishes = Wishes(
            config=config,
            symbol=symbol,
            model=model,
            prices=prices or (),
            zone=_read("--time-zone", time_zone, _zone),
            day=_read("--date", day, _day),
        )
        planned = plan_jobs(
            strategies,
            Staging(wishes, settings, note),
            range(seed, seed + seeds),
            _values(values or []),
            show_output=show_output,
            for_cluster=dask is not None,
        )
        runs = _run(planned, jobs, dask)
        results = Results(
            _market_name(planned[0], market),
            settings.model_dump(mode="json"),
            warnings,
            summaries(runs),
            comparisons(runs),
            thresholds.check(runs),
            runs,
        )
        _report(results, {_json: json, page: html, junit_xml: junit})
    except SimulationError as error:
        echo("\n".join(map(escape_controls, f"error: {error}".split("\n"))), err=True)
        if junit:
            with suppress(SimulationError):
                _write(junit, junit_error(str(error)))
        raise Exit(_NO_RESULT) from None
    if not all(check.passed for check in results.checks):
        raise Exit(_MISSED)


def _read(option: str, text: str | None, reader: Callable[[str], T]) -> T | None:
    try:
        return None if text is None else reader(text)
    except ValueError as error:
        raise SimulationError(f"{option}: {text!r} {error}") from None


def _milliseconds(text: str) -> float:
    return float(typed.number(text.removesuffix("ms")))


def _day(text: str) -> date:
    if not 1990 <= (day := typed.day(text)).year < 2100:
        raise ValueError("is not from 1990 to 2099")
    return day


def _zone(text: str) -> tzinfo:
    try:
        return ZoneInfo(text.upper() if len(text) == 3 else text)
    except (ZoneInfoNotFoundError, ValueError, OSError):
        raise ValueError("is not a time zone such as UTC or America/New_York") from None


def _values(given: list[str]) -> dict[str, list[str]]:
    """Semicolons separate values that have a decimal comma."""
    values: dict[str, list[str]] = {}
    for text in given:
        if not (found := re.fullmatch(r"\s*([^\W\d]\w*)\s*=(.*[^,;\s].*)", text)):
            raise SimulationError(f"--set: {text!r} is not NAME=VALUE or NAME=VALUE,VALUE")
        parts = filter(None, map(str.strip, found[2].split(";" if ";" in text else ",")))
        values[found[1]] = list(dict.fromkeys([*values.get(found[1], ()), *parts]))
    return values


def _run(jobs: list[Job], processes: int | None, cluster: str | None) -> list[Run]:
    console = Console(file=sys.stderr)  # Itself, since a run redirects the name.
    columns = "Simulating", BarColumn(), MofNCompleteColumn(), TimeRemainingColumn()
    bar = Progress(*columns, console=console, transient=True, redirect_stdout=False)
    with bar if console.is_terminal else nullcontext():
        task = bar.add_task("", total=len(jobs))
        return run_jobs(
            jobs,
            lambda done: bar.update(task, completed=done),
            lambda text: console.print(text, markup=False, highlight=False, soft_wrap=True),
            processes,
            cluster,
        )


def _market_name(job: Job, market: str) -> str:
    days = job.stage.days
    if not job.stage.bars:
        return f"market {market}"
    return f"recorded {days[0]}" + (f" to {days[-1]}" if len(days) > 1 else "")


def _json(results: Results) -> str:
    return msgspec.json.encode(results).decode() + "\n"


def _report(results: Results, files: dict[Callable[[Results], str], Path | None]) -> None:
    console = Console(stderr=_STANDARD_OUTPUT in files.values())
    if not console.is_terminal:
        console.width = _WIDTH_IN_A_FILE
    try:
        for writer, path in files.items():
            if path:
                _write(path, writer(results))
    finally:
        print_results(results, console)


def _check_writable(path: Path) -> None:
    """Before the runs, which may take long."""
    existing = next(each for each in (path, *path.absolute().parents) if os.path.exists(each))  # noqa: PTH110
    if path.is_dir():
        raise SimulationError(f"cannot write {path}: it is a folder")
    fits = os.access(existing, os.W_OK) and (existing == path or existing.is_dir())
    if path != _STANDARD_OUTPUT and not fits:
        raise SimulationError(f"cannot write {path}: {existing} does not allow it")


def _write(path: Path, text: str) -> None:
    if path == _STANDARD_OUTPUT:
        echo(text, nl=False)
        return
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(text, "utf-8", errors="backslashreplace")
    except OSError as error:
        raise SimulationError(f"cannot write {path}: {error.strerror}") from None
