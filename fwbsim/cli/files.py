"""The commands that read and write files: `check`, `init`, `dictionary` and `instruments`."""

import json
import re
from enum import StrEnum, auto
from pathlib import Path
from string import Template
from typing import Annotated

from typer import Argument, Option, echo

from fwbsim._installation import shipped_config
from fwbsim.terminal import fail, warn


class BeginString(StrEnum):
    FIX42 = "FIX.4.2"
    FIX44 = "FIX.4.4"
    FIXT11 = "FIXT.1.1"


class Dialect(StrEnum):
    STANDARD = auto()
    T7 = auto()


class Release(StrEnum):
    R13_1 = "13.1"
    R14_1 = "14.1"


BeginStringOption = Annotated[BeginString, Option(case_sensitive=False)]
DialectOption = Annotated[Dialect, Option(case_sensitive=False)]
ReleaseOption = Annotated[Release | None, Option(help="Of T7.", show_default=Release.R13_1)]

_STOCK_NAMES = {
    BeginString.FIX42: "FIX42",
    BeginString.FIX44: "FIX44",
    BeginString.FIXT11: "FIX50SP2",
}
_DICTIONARY_KEYS = """\
# The stock {0}.xml works too. This one adds the venue's own fields.
DataDictionary=fwbsim-{0}.xml"""
_FIXT_DICTIONARY_KEYS = """\
# The stock FIXT11.xml and {0}.xml work too. This one is both, with the venue's own fields.
TransportDataDictionary=fwbsim-{0}.xml
AppDataDictionary=fwbsim-{0}.xml
DefaultApplVerID=FIX.5.0SP2"""
_T7_DICTIONARY_KEYS = """\
# The exchange's FIXLF44_Cash.xml works too. The stock FIX44.xml does not.
DataDictionary=fwbsim-{0}.xml"""
_T7_LOGON = """\
# The Logon needs these two fields. QuickFIX/J adds them from here; with the others, set them
# in toAdmin. Then log trader 101 on: 35=BE with 553=101, 923=any ID and 924=1.
LogonTag=1408={0}
LogonTag1=1685=0"""
# QuickFIX/Go 0.9.10 rejects `18=H 6` where the dictionary lists a field's single values.
_LISTED_VALUES = re.compile(r'(<field [^>]*type="MULTIPLE[A-Z]*")>.*?</field>', re.DOTALL)


def check(file: Annotated[Path, Argument(help="A configuration in TOML.")]) -> None:
    """Validate a configuration and print it, resolved, as JSON."""
    from fwbsim.cli.config_file import read_config

    config = read_config(file)
    for warning in config.warnings():
        warn(warning)
    echo(json.dumps(config.as_json(), indent=2))


def init(
    folder: Annotated[Path, Argument(help="Where to write.")] = Path(),
    begin_string: BeginStringOption = BeginString.FIX44,
    dialect: DialectOption = Dialect.STANDARD,
    release: ReleaseOption = None,
) -> None:
    """Write a venue.toml to start from, and a client.cfg that connects QuickFIX to it."""
    text = _dictionary_xml(begin_string, dialect, release)
    template = shipped_config("venue-t7" if dialect is Dialect.T7 else "venue")
    name, keys, logon = _STOCK_NAMES[begin_string], _DICTIONARY_KEYS, ""
    if dialect is Dialect.T7:
        release = release or Release.R13_1
        name, keys, logon = f"FIXLF-{release}", _T7_DICTIONARY_KEYS, _T7_LOGON.format(release)
    elif begin_string is BeginString.FIXT11:
        keys = _FIXT_DICTIONARY_KEYS
    settings = Template(template.with_name("client.cfg").read_text("utf-8")).substitute(
        begin_string=begin_string, dictionary=keys.format(name), logon=logon
    )
    files = {
        folder / "venue.toml": template.read_text("utf-8"),
        folder / "client.cfg": settings.rstrip() + "\n",
        folder / f"fwbsim-{name}.xml": _LISTED_VALUES.sub(r"\1 />", text),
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
    begin_string: BeginStringOption = BeginString.FIX44,
    dialect: DialectOption = Dialect.STANDARD,
    release: ReleaseOption = None,
) -> None:
    """Print the venue's dictionary as QuickFIX-format XML."""
    echo(_dictionary_xml(begin_string, dialect, release).rstrip("\n"))


def _dictionary_xml(begin_string: BeginString, dialect: Dialect, release: Release | None) -> str:
    from fix_specs import Version, t7
    from fix_specs.quickfix_xml import write_xml
    from fix_specs.standard import standard_dictionary

    if dialect is Dialect.STANDARD:
        if release:
            fail("--release is T7's; add --dialect t7")
        return write_xml(standard_dictionary(Version(begin_string.value)))
    if begin_string is not BeginString.FIX44:
        fail(f"the t7 dialect is spoken over {BeginString.FIX44}, not {begin_string}")
    return write_xml(t7.t7_dictionary(t7.Release(release or Release.R13_1)))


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
