"""`fwbsim bot`"""

import logging
import ssl
import sys
from collections.abc import Callable
from decimal import Decimal, InvalidOperation
from pathlib import Path
from typing import Annotated, Any

from typer import Option

from fwbsim.bots.bot import Bot
from fwbsim.bots.fix.session import log
from fwbsim.bots.fix.settings import BEGIN_STRINGS, ClientSettings
from fwbsim.bots.flow import Flow
from fwbsim.bots.providers import SHIPPED
from fwbsim.terminal import fail, new_app

_LONGEST_CERTIFICATES = 1 << 20

app = new_app("Run a bot as a FIX session. With no options it joins the demo. Ctrl-C stops it.")


def _session(*names: str, **settings: Any) -> Any:
    return Option(*names, rich_help_panel="Session", **settings)


_Symbols = Annotated[
    list[str] | None,
    Option("--symbol", help="A symbol or ISIN; may be repeated.", show_default="all that suit"),
]
_CompID = Annotated[str, _session(help="The bot's SenderCompID.")]
_Target = Annotated[str, _session(help="The venue's CompID.")]
_Host = Annotated[str, _session(help="Where the venue listens.")]
_Port = Annotated[int, _session("--port", "--fix-port", help="The venue's FIX port.")]
_Version = Annotated[str, _session(help=f"{', '.join(BEGIN_STRINGS)}.")]
_Password = Annotated[str | None, _session(envvar="FWBSIM_PASSWORD", help="Of the session.")]
_StateFile = Annotated[
    Path | None, _session(metavar="FILE", help="Keep sequence numbers here, across restarts.")
]
_Certificate = Annotated[
    Path | None, _session(metavar="FILE", help="Use TLS, and trust this PEM certificate.")
]
_Quiet = Annotated[bool, Option("--quiet", help="Print only warnings.")]


def _provider_command(kind: Callable[..., Bot], default_comp_id: str) -> Callable[..., None]:
    def command(
        symbols: _Symbols = None,
        spread: Annotated[
            str | None, Option(metavar="PERCENT", help="Of the quote.", show_default="0.1")
        ] = None,
        size: Annotated[
            int | None, Option(help="Of each side.", show_default="twice the obligation")
        ] = None,
        quiet: _Quiet = False,
        comp_id: _CompID = default_comp_id,
        target_comp_id: _Target = ClientSettings.target_comp_id,
        host: _Host = ClientSettings.host,
        port: _Port = ClientSettings.port,
        begin_string: _Version = ClientSettings.begin_string,
        password: _Password = None,
        state_file: _StateFile = None,
        tls_certificate: _Certificate = None,
    ) -> None:
        _run(kind, locals(), spread_percent=_percent(spread), size=size)

    return command


for _name, _comp_id, _summary in (
    ("sponsor", "SPONSOR1", "Quote as a Designated Sponsor."),
    ("quote-provider", "ISSUER1", "Quote and answer calls as a Quote Provider."),
    ("specialist", "SPEC1", "Quote, freeze and match as a Specialist."),
):
    app.command(_name, help=_summary)(_provider_command(SHIPPED[_name], _comp_id))


@app.command()
def flow(
    symbols: _Symbols = None,
    seed: Annotated[int, Option(help="The same seed and market give the same orders.")] = 1,
    rate: Annotated[float, Option(help="Orders a second, on average.")] = 2,
    resting: Annotated[int, Option(help="The most orders that rest in one instrument.")] = 10,
    orders: Annotated[int | None, Option(min=0, help="Stop after so many.")] = None,
    quiet: _Quiet = False,
    comp_id: _CompID = "FLOW1",
    target_comp_id: _Target = ClientSettings.target_comp_id,
    host: _Host = ClientSettings.host,
    port: _Port = ClientSettings.port,
    begin_string: _Version = ClientSettings.begin_string,
    password: _Password = None,
    state_file: _StateFile = None,
    tls_certificate: _Certificate = None,
) -> None:
    """Send seeded random orders."""
    _run(Flow, locals(), seed=seed, rate=rate, resting=resting, orders=orders)


def _run(kind: Callable[..., Bot], options: dict[str, Any], **strategy: Any) -> None:
    shared = "comp_id", "target_comp_id", "host", "port", "password", "state_file"
    try:
        bot = kind(
            symbols=[name for given in options["symbols"] or () for name in given.split(",")],
            begin_string=options["begin_string"].upper(),
            tls=_trusting(options["tls_certificate"]),
            **{name: options[name] for name in shared},
            **strategy,
        )
    except ValueError as error:
        fail(error)
    _print_log(options["quiet"])
    bot.run()


def _print_log(quiet: bool) -> None:
    logging.basicConfig(format="%(asctime)s %(message)s", datefmt="%H:%M:%S", stream=sys.stdout)
    log.setLevel(logging.WARNING if quiet else logging.INFO)


def _percent(text: str | None) -> Decimal | None:
    try:
        return None if text is None else Decimal(text.removesuffix("%").replace(",", "."))
    except InvalidOperation:
        fail(f"--spread is {text!r}; give a percentage, such as 0.5")


def _trusting(certificate: Path | None) -> ssl.SSLContext | None:
    if certificate is None:
        return None
    from fix_specs.textfile import read_text

    text = read_text(certificate, _LONGEST_CERTIFICATES)
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT)
    try:
        context.load_verify_locations(cadata=text.encode("ascii", "ignore").decode())
    except (ssl.SSLError, ValueError):
        fail(f"{certificate} is not a PEM certificate")
    return context
