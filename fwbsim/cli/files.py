"""The commands that read and write files: `check`, `init`, `dictionary` and `instruments`."""

import json
from enum import StrEnum, auto
from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option, echo

from fwbsim._installation import shipped_config
from fwbsim.cli.output import fail, warn


class BeginString(StrEnum):
    FIX42 = "FIX.4.2"
    FIX44 = "FIX.4.4"
    FIXT11 = "FIXT.1.1"


class Dialect(StrEnum):
    STANDARD = auto()
    T7 = auto()


def read_config(path: Path) -> Any:
    from fwbsim.cli import config_file

    return config_file.read_config(path)


def check(file: Annotated[Path, Argument(help="A configuration in TOML.")]) -> None:
    """Validate a configuration and print it, resolved, as JSON."""
    config = read_config(file)
    for warning in config.warnings():
        warn(warning)
    echo(json.dumps(config.as_json(), indent=2))


def init(folder: Annotated[Path, Argument(help="Where to write.")] = Path()) -> None:
    """Write a venue.toml to start from, and a client.cfg that connects QuickFIX to it."""
    template = shipped_config("venue")
    files = {
        folder / "venue.toml": template.read_text("utf-8"),
        folder / "client.cfg": template.with_name("client.cfg").read_text("utf-8"),
        folder / "fwbsim-FIX44.xml": _dictionary_xml(BeginString.FIX44, Dialect.STANDARD),
    }
    try:
        for path in files:
            if path.exists() or path.is_symlink():
                fail(f"{path} exists, so nothing was written; move it or name another folder")
        folder.mkdir(parents=True, exist_ok=True)
        for path, text in files.items():
            with path.open("x", encoding="utf-8") as file:
                file.write(text)
    except OSError as error:
        fail(f"cannot write {error.filename or folder}: {error.strerror}")
    venue, client, xml = files
    echo(f"Wrote {venue}: run it with `fwbsim serve --config {venue}`")
    echo(f"Wrote {client} and {xml}: start a QuickFIX initiator in that folder")


def dictionary(
    begin_string: Annotated[BeginString, Option(case_sensitive=False)] = BeginString.FIX44,
    dialect: Annotated[Dialect, Option(case_sensitive=False)] = Dialect.STANDARD,
) -> None:
    """Print the venue's dictionary as QuickFIX-format XML."""
    echo(_dictionary_xml(begin_string, dialect).rstrip("\n"))


def _dictionary_xml(begin_string: BeginString, dialect: Dialect) -> str:
    from fix_specs import Version
    from fix_specs.quickfix_xml import write_xml
    from fix_specs.standard import standard_dictionary
    from fix_specs.t7 import t7_dictionary

    if dialect is Dialect.STANDARD:
        return write_xml(standard_dictionary(Version(begin_string.value)))
    if begin_string is not BeginString.FIX44:
        fail(f"the t7 dialect is spoken over {BeginString.FIX44}, not {begin_string}")
    return write_xml(t7_dictionary())


def instruments(
    file: Annotated[Path, Argument(help="Xetra's allTradableInstruments, or a plain CSV.")],
) -> None:
    """Print what is read from an instrument CSV, one JSON object a line."""
    from gateway.config.listing import read_rows, row_keys
    from gateway.instrument_files import InstrumentFileError

    try:
        rows = [row_keys(row) for row in read_rows(file)]
    except InstrumentFileError as error:
        fail(error)
    for keys in rows:
        shown = keys.model_fields_set | {"isin", "currency"}
        echo(json.dumps(keys.model_dump(mode="json", include=shown)))
