"""`fwbsim certify`. The server is imported only for a run."""

import json
import math
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from enum import StrEnum
from pathlib import Path
from typing import Annotated, Final

import typer
from typer import Argument, Option

from fwbsim.certify.report.model import plain
from fwbsim.certify.running.setup import Identity, OwnVenue
from fwbsim.certify.scenarios.capabilities import needs
from fwbsim.certify.scenarios.catalog import (
    Selection,
    SelectionError,
    declarations,
    doubts,
    fitted,
    load,
    select,
)
from fwbsim.certify.scenarios.fitting import Unfit
from fwbsim.certify.scenarios.market import BUILT_IN, Cast
from fwbsim.certify.scenarios.model import Case, ScenarioError
from fwbsim.terminal import new_app
from gateway.config import ConfigError

EXIT_CODES: Final = {"passed": 0, "failed": 1, "incomplete": 3}
BAD_INPUT: Final = 2


class BeginString(StrEnum):
    FIX42 = "FIX.4.2"
    FIX44 = "FIX.4.4"
    FIXT11 = "FIXT.1.1"


class Dialect(StrEnum):
    STANDARD = "standard"
    T7 = "t7"


app = new_app("Lead a FIX client through conformance cases, and report what passed.")
app.info.no_args_is_help = False

_CASES, _VENUE, _RESULTS = "Which cases", "The venue", "Running and results"
Profiles = Annotated[
    list[str] | None,
    Option(
        "--profile",
        metavar="NAME,...",
        help="session, basic-orders, all-order-types, auctions, market-data, quoting; or t7.",
        show_default="all but t7",
        rich_help_panel=_CASES,
    ),
]
Names = Annotated[
    list[str] | None,
    Option(
        "--case", metavar="NAME,...", help="Only these. * is a wildcard.", rich_help_panel=_CASES
    ),
]
Capabilities = Annotated[
    list[str] | None,
    Option(metavar="NAME,...", help="All that the client can do.", rich_help_panel=_CASES),
]
Without = Annotated[
    list[str] | None,
    Option(metavar="NAME,...", help="What the client cannot do.", rich_help_panel=_CASES),
]
Scenarios = Annotated[
    list[Path] | None,
    Option(
        "--scenario",
        metavar="FILE",
        help="Your own cases: alone, or beside those of a built-in --profile.",
        rich_help_panel=_CASES,
    ),
]
DialectOption = Annotated[
    Dialect | None,
    Option(case_sensitive=False, show_default="as the cases need", rich_help_panel=_CASES),
]
ConfigFile = Annotated[
    Path | None,
    Option(metavar="FILE", help="Certify on its instruments and sessions.", rich_help_panel=_VENUE),
]
Symbols = Annotated[
    list[str] | None,
    Option(
        "--symbol",
        metavar="NAME,...",
        help="Which of its instruments.",
        show_default="the first that fit",
        rich_help_panel=_VENUE,
    ),
]
CompId = Annotated[
    str | None,
    Option(help="The client's.", show_default="BROKER1, or the first", rich_help_panel=_VENUE),
]


def _seconds(value: float | None) -> float | None:
    if value is not None and not (math.isfinite(value) and 0 < value <= 86_400):
        raise typer.BadParameter("it must be above 0 and at most 86400")
    return value


def _time_limit(text: str, default: str) -> typer.models.OptionInfo:
    option: typer.models.OptionInfo = Option(
        metavar="SECONDS",
        callback=_seconds,
        help=text,
        show_default=default,
        rich_help_panel=_RESULTS,
    )
    return option


def _port(default: str) -> typer.models.OptionInfo:
    option: typer.models.OptionInfo = Option(
        min=0, max=65_535, help="0 picks a free one.", show_default=default, rich_help_panel=_VENUE
    )
    return option


def _file(text: str) -> typer.models.OptionInfo:
    option: typer.models.OptionInfo = Option(metavar="FILE", help=text, rich_help_panel=_RESULTS)
    return option


@contextmanager
def _refusing(*errors: type[Exception]) -> Iterator[None]:
    """Exit code 1 is a failed case, so bad input has another."""
    try:
        yield
    except errors as error:
        typer.echo(f"error: {plain(str(error))}", err=True)
        raise SystemExit(BAD_INPUT) from None


def _own(config: ConfigFile, comp_id: CompId, symbols: Symbols) -> OwnVenue | None:
    if symbols and not config:
        raise typer.BadParameter("--symbol chooses among the instruments of a --config")
    with _refusing(ConfigError):
        return OwnVenue.read(config, comp_id, symbols or []) if config else None


def _load(files: list[Path], with_built_in: bool, cast: Cast) -> list[Case]:
    cases = load(files, with_built_in, cast)
    for doubt in doubts(cases):
        typer.echo(f"warning: {plain(doubt)}", err=True)
    return cases


def _select(
    profile: Profiles,
    case: Names,
    capabilities: Capabilities,
    without: Without,
    scenario: Scenarios,
    dialect: DialectOption,
    own: OwnVenue | None,
) -> Selection:
    cast, session = own.cast if own else BUILT_IN, own.session if own else None
    configured = session.dialect if session and "dialect" in session.model_fields_set else None
    with _refusing(ScenarioError, SelectionError):
        return select(
            _load(scenario or [], bool(profile) or not scenario, cast),
            dialect=dialect.value if dialect else configured,
            profiles=profile or [],
            names=case or [],
            capabilities=capabilities,
            without=without or [],
            cast=cast,
        )


def _clear_reports(junit: Path | None, html: Path | None) -> None:
    """However this process ends, no earlier run's pass stays in the files."""
    from fwbsim.certify.report.files import ReportError, write_reports
    from fwbsim.certify.report.model import Report, Result, Suite

    if junit and junit == html:
        raise typer.BadParameter("--junit and --html name the same file")
    result = Result("run", "The whole run", reason="it did not start, or did not come to its end")
    with _refusing(ReportError):
        write_reports(Report("fwbsim certification", {}, [Suite("fwbsim", [result])]), junit, html)


@app.callback(invoke_without_command=True)
def certify(
    context: typer.Context,
    profile: Profiles = None,
    case: Names = None,
    capabilities: Capabilities = None,
    without: Without = None,
    scenario: Scenarios = None,
    dialect: DialectOption = None,
    declare: Annotated[
        list[str] | None,
        Option(
            metavar="NAME,...",
            help="Newer steps that the test code understands, or all.",
            rich_help_panel=_CASES,
        ),
    ] = None,
    strict: Annotated[
        bool,
        Option(
            "--strict",
            help="Recommended. Warnings about a message fail, and demanding cases run too.",
            rich_help_panel=_RESULTS,
        ),
    ] = False,
    guided: Annotated[
        bool | None,
        Option(
            "--guided/--unattended",
            help="Prompt a person, or expect test code to read each step from the API.",
            show_default="guided at a terminal, without --run",
            rich_help_panel=_RESULTS,
        ),
    ] = None,
    run: Annotated[
        str | None,
        Option(
            metavar="COMMAND",
            help="Start the client, with FWBSIM_URL, FWBSIM_TOKEN and FWBSIM_FIX_PORT set.",
            rich_help_panel=_RESULTS,
        ),
    ] = None,
    ready_file: Annotated[Path | None, _file("Once listening, write ports and token here.")] = None,
    junit: Annotated[Path | None, _file("Write the results as JUnit XML.")] = None,
    html: Annotated[Path | None, _file("Write the results as one HTML page.")] = None,
    resume: Annotated[
        Path | None, _file("Keep passes here, and do not repeat those in it.")
    ] = None,
    client_name: Annotated[
        str | None, Option(help="For the report.", rich_help_panel=_RESULTS)
    ] = None,
    client_version: Annotated[
        str | None, Option(help="For the report.", rich_help_panel=_RESULTS)
    ] = None,
    logon_timeout: Annotated[float | None, _time_limit("For a Logon.", "60; guided: none")] = None,
    step_timeout: Annotated[float | None, _time_limit("For a step.", "10; guided: none")] = None,
    reply_timeout: Annotated[float | None, _time_limit("For a FIX engine's reply.", "5")] = None,
    config: ConfigFile = None,
    symbol: Symbols = None,
    host: Annotated[
        str | None,
        Option(help="Where to listen.", show_default="127.0.0.1", rich_help_panel=_VENUE),
    ] = None,
    fix_port: Annotated[int | None, _port("9878")] = None,
    http_port: Annotated[int | None, _port("9880")] = None,
    comp_id: CompId = None,
    venue_comp_id: Annotated[
        str | None, Option(help="The venue's.", show_default="XETR", rich_help_panel=_VENUE)
    ] = None,
    password: Annotated[
        str | None,
        Option(envvar="FWBSIM_PASSWORD", help="Demand it at the Logon.", rich_help_panel=_VENUE),
    ] = None,
) -> None:
    """Start a venue, wait for the client, and lead it through the cases.

    Exit code: 0 all passed, 1 a case failed, 2 bad input, 3 a case was skipped or not run.
    """
    if command := context.invoked_subcommand:
        sources = map(context.get_parameter_source, context.params)
        if any(source and source.name == "COMMANDLINE" for source in sources):
            raise typer.BadParameter(f"the options of `{command}` come after that word")
        return
    _clear_reports(junit, html)
    own = _own(config, comp_id, symbol)
    selection = _select(profile, case, capabilities, without, scenario, dialect, own)
    with _refusing(SelectionError):
        declared = frozenset(declarations(declare or []))

    from fwbsim.certify.report.files import ReportError
    from fwbsim.certify.running.process import Outputs, certify_client
    from fwbsim.certify.running.run import RunSettings
    from fwbsim.certify.stage.scene import Patience
    from gateway.server import StartError

    if guided is None:
        guided = run is None and bool(sys.stdin) and sys.stdin.isatty()
    usual = Patience(None, None) if guided else Patience()
    settings = RunSettings(
        identity=Identity.of(own, comp_id, venue_comp_id, selection.dialect, password),
        own=own,
        strict=strict,
        declared=declared,
        client_name=client_name,
        client_version=client_version,
        patience=Patience(
            logon_timeout or usual.logon, step_timeout or usual.step, reply_timeout or usual.reply
        ),
        guided=guided,
        host=host,
        fix_port=fix_port,
        http_port=http_port,
    )
    with _refusing(ConfigError, StartError, ReportError):
        report = certify_client(selection, settings, Outputs(ready_file, junit, html, resume), run)
    raise SystemExit(EXIT_CODES[report.verdict])


@app.command("list")
def list_cases(
    profile: Profiles = None,
    case: Names = None,
    capabilities: Capabilities = None,
    without: Without = None,
    scenario: Scenarios = None,
    dialect: DialectOption = None,
    config: ConfigFile = None,
    symbol: Symbols = None,
    comp_id: CompId = None,
    steps: Annotated[bool, Option("--steps", help="Print them as a scenario file.")] = False,
    as_json: Annotated[bool, Option("--json", help="Print one JSON object a line.")] = False,
) -> None:
    """Show the cases that a run would have, and what each needs of the client."""

    own = _own(config, comp_id, symbol)
    cases = _select(profile, case, capabilities, without, scenario, dialect, own).cases
    width = max(len(found.id) for found in cases)
    for found in cases:
        if as_json:
            facts = {"case": found.id, "title": found.title, "profiles": found.profiles}
            typer.echo(json.dumps(facts | {"needs": needs(found)}))
        elif steps:
            typer.echo(plain(found.source()))
        else:
            needed = f"  [{', '.join(needs(found))}]" if needs(found) else ""
            typer.echo(plain(f"{found.id:<{width}}  {found.title}{needed}"))


@app.command()
def check(
    files: Annotated[list[Path], Argument(help="Scenario files.")],
    config: ConfigFile = None,
    symbol: Symbols = None,
    comp_id: CompId = None,
) -> None:
    """Read scenario files, and print their cases as they were understood."""

    own = _own(config, comp_id, symbol)
    cast = own.cast if own else BUILT_IN
    with _refusing(ScenarioError):
        for case in _load(files, False, cast):
            try:
                typer.echo(plain(fitted(case, cast).source()))
            except Unfit as lacking:
                where = f"{case.file}, line {case.line}"
                raise ScenarioError(f"{where}: the case {case.id} needs {lacking}") from None


@app.command()
def client(
    ready_file: Annotated[
        Path | None, Option(metavar="FILE", help="The run's. Not needed under --run.")
    ] = None,
    begin_string: Annotated[
        BeginString | None, Option(case_sensitive=False, show_default="FIX.4.4, or as configured")
    ] = None,
    password: Annotated[str | None, Option(envvar="FWBSIM_PASSWORD", show_default=False)] = None,
) -> None:
    """Run the reference client, which passes every case."""
    import asyncio

    from fwbsim.certify.reference.client import take_part

    with _refusing(ConnectionError):
        asyncio.run(take_part(ready_file, begin_string and begin_string.value, password))
