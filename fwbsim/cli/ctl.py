"""`fwbsim ctl`: a command for each operation in the venue's OpenAPI document."""

import argparse
import json
import shutil
import sys
from collections.abc import Callable, Sequence
from inspect import Signature
from pathlib import Path
from typing import Annotated, Any

import httpx
from typer import Option, Typer

from fwbsim.cli.operations import Operation, operations
from fwbsim.cli.tables import lines
from fwbsim.client.http import DEFAULT_URL, ControlError, HttpClient
from fwbsim.terminal import fail, new_app

_SUMMARY = "Call a running venue's control API. Prints JSON, or tables on a terminal."
_FIRST_GROUPS = "Market", "Venue", "Sessions"
# It never ends, so the OpenAPI document leaves it out: tools that try every route would hang.
_STREAM = Operation("stream", "Print events as they happen.", "Events", "GET", "/api/stream", [])


def run(args: Sequence[str], prog_name: str) -> None:
    """The common options are taken first and anywhere, since they say whose commands these are."""
    parser = argparse.ArgumentParser(prog_name, add_help=False, allow_abbrev=False)
    for option in ("--url", "--token", "--ready-file"):
        parser.add_argument(option)
    parser.add_argument("--json", action="store_true")
    common, rest = parser.parse_known_args(args)
    with _client(common.url, common.token, common.ready_file) as client:
        wants_help = not rest or not {"-h", "--help"}.isdisjoint(rest)
        app = new_app(_SUMMARY)
        if rest and not rest[0].startswith("-"):
            app.rich_markup_mode = None  # In 80 columns its boxes cut long options short.
        app.callback()(_common_options)
        _add_commands(app, _document(client, wants_help), client, common.json)
        app(args=rest, prog_name=prog_name)


def _common_options(
    url: Annotated[str, Option(envvar="FWBSIM_URL")] = DEFAULT_URL,
    token: Annotated[str | None, Option(envvar="FWBSIM_TOKEN")] = None,
    ready_file: Annotated[Path | None, Option(help="Take port and token from this file.")] = None,
    as_json: Annotated[bool, Option("--json", help="Print JSON on a terminal too.")] = False,
) -> None:
    """Only for the help page: `run` has taken them already."""


def _client(url: str | None, token: str | None, ready_file: str | None) -> HttpClient:
    if ready_file:
        from fix_specs.textfile import UnreadableFile, read_text

        try:
            ready = json.loads(read_text(ready_file, 1 << 16))
            url = url or f"http://127.0.0.1:{int(ready['http_port'])}"
            token = token or str(ready["token"])
        except UnreadableFile as error:
            fail(error)
        except (ValueError, KeyError, TypeError, RecursionError):
            fail(f"{ready_file}: this is not what `fwbsim serve --ready-file` writes")
    try:
        return HttpClient(url, token)
    except httpx.InvalidURL as error:
        fail(f"the URL must be like {DEFAULT_URL}: {error}")


def _document(client: HttpClient, wants_help: bool) -> Any:
    try:
        document = client.get("/openapi.json")
    except ControlError as error:
        if not wants_help:
            fail(f"{error}; is `fwbsim serve` running there? --url or --ready-file name another")
        from gateway.control.app import bare_app

        return bare_app().openapi()
    if not isinstance(document, dict) or "paths" not in document:
        fail(f"what answers at {client.url} is not a fwbsim venue")
    return document


def _add_commands(app: Typer, document: Any, client: HttpClient, as_json: bool) -> None:
    offered = [*operations(document), _STREAM]
    for operation in sorted(offered, key=lambda each: each.group not in _FIRST_GROUPS):
        command = _command(operation, client, as_json)
        app.command(operation.name, help=operation.help, rich_help_panel=operation.group)(command)


def _command(operation: Operation, client: HttpClient, as_json: bool) -> Callable[..., None]:
    def command(**given: Any) -> None:
        path, query, body = operation.request(given)
        try:
            with client.stream(operation.method, path, query=query, body=body) as response:
                _show(response, as_json)
        except ControlError as error:
            hint = ", by --token or FWBSIM_TOKEN" if error.status == 401 else ""
            fail(f"{error}{hint}")

    parameters = [each.parameter() for each in operation.inputs]
    command.__signature__ = Signature(parameters)  # type: ignore[attr-defined]
    command.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
    return command


def _show(response: httpx.Response, as_json: bool) -> None:
    if not response.headers.get("content-type", "").startswith("application/json"):
        for chunk in response.iter_bytes():
            sys.stdout.buffer.write(chunk)
            sys.stdout.buffer.flush()
        return
    answer = json.loads(response.read())
    if as_json or not sys.stdout.isatty():
        print(json.dumps(answer, indent=2))
    else:
        print("\n".join(lines(answer, shutil.get_terminal_size().columns)))
