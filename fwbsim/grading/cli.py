"""`fwbsim grade`."""

import json
import sys
from contextlib import ExitStack
from functools import partial
from pathlib import Path
from typing import Annotated, BinaryIO, NoReturn

import typer

from fwbsim.terminal import new_app

_FAILED, _BAD_INPUT, _INCOMPLETE = 1, 2, 3

app = new_app("Grade a FIX client from its log.")


@app.command(no_args_is_help=True, context_settings={"help_option_names": ["-h", "--help"]})
def grade(
    files: Annotated[
        list[Path], typer.Argument(metavar="FILE...", help="FIX logs; - is standard input")
    ],
    client: Annotated[
        list[str] | None,
        typer.Option(metavar="COMP_ID", help="Grade only this CompID, as the client; repeatable"),
    ] = None,
    merge: Annotated[
        bool, typer.Option("--merge", help="Read the files as one log, in order of time")
    ] = False,
    strict: Annotated[
        bool, typer.Option("--strict", help="Fail what breaks FIX, even if the venue tolerates it")
    ] = False,
    config: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="A venue whose sessions give dialect and required_tags"),
    ] = None,
    as_json: Annotated[bool, typer.Option("--json", help="Print JSON in place of tables")] = False,
    junit: Annotated[Path | None, typer.Option(metavar="FILE", help="Write JUnit XML")] = None,
    html: Annotated[Path | None, typer.Option(metavar="FILE", help="Write an HTML report")] = None,
    findings: Annotated[
        int, typer.Option(min=0, metavar="N", help="Findings to print for each check")
    ] = 3,
) -> None:
    """Grade a FIX client from its log.

    Exit codes: 0 passed, 1 failed, 2 bad input, 3 not graded in full.
    """
    from rich.console import Console

    from fix_specs.textfile import UnreadableFile
    from fwbsim.certify.report.files import ReportError, write_reports
    from fwbsim.grading.report import as_report
    from fwbsim.grading.terminal import show
    from gateway.config import ConfigError, load_config
    from gateway.grading.configured import session_policy
    from gateway.grading.offline import grade_logs

    for output in filter(None, (junit, html)):
        if any(output.resolve() == file.resolve() for file in files):
            _stop(f"{output}: the report would overwrite the log")
    try:
        venue = load_config(config) if config else None
        policy_of = partial(session_policy, venue, strict=strict)
        with ExitStack() as stack:
            logs = [_opened(file, stack) for file in dict.fromkeys(files)]
            grades = grade_logs(logs, client or [], merge=merge, policy_of=policy_of)
    except OSError as error:
        _stop(f"{error.filename}: {error.strerror}")
    except (ConfigError, UnreadableFile) as error:
        _stop(str(error))
    if as_json:
        typer.echo(json.dumps([result.model_dump(mode="json") for result in grades], indent=2))
    else:
        console = Console(highlight=False)
        for number, result in enumerate(grades):
            console.line(int(number > 0))
            show(console, result, most=findings)
    try:
        write_reports(as_report(grades), junit, html)
    except ReportError as error:
        _stop(str(error))
    if verdicts := {result.verdict for result in grades} - {"passed"}:
        raise typer.Exit(_FAILED if "failed" in verdicts else _INCOMPLETE)


def _opened(file: Path, stack: ExitStack) -> tuple[str, BinaryIO]:
    if str(file) == "-":
        return "standard input", sys.stdin.buffer
    return str(file), stack.enter_context(file.open("rb"))


def _stop(text: str) -> NoReturn:
    typer.echo(f"error: {text}", err=True)
    raise typer.Exit(_BAD_INPUT)
