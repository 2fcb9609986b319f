"""The `fwbsim` command. Each subcommand imports what it needs when it runs, to start fast."""

from importlib import import_module
from typing import Annotated

import typer

from fwbsim._installation import prefer_own_packages
from fwbsim.cli import files, serve
from fwbsim.terminal import new_app

app = new_app("The Frankfurt Stock Exchange (FWB, Xetra) on a laptop. Start with: fwbsim serve")
for _command in (serve.serve, files.check, files.init, files.dictionary, files.instruments):
    app.command()(_command)


def _delegate(name: str, module: str, summary: str, entry: str = "app") -> None:
    passing_on = {"allow_extra_args": True, "ignore_unknown_options": True}

    @app.command(name, help=summary, context_settings=passing_on, add_help_option=False)
    def run(context: typer.Context) -> None:
        getattr(import_module(module), entry)(args=context.args, prog_name=f"fwbsim {name}")


_delegate("ctl", "fwbsim.cli.ctl", "Call a running venue's control API.", entry="run")
_delegate("bot", "fwbsim.bots.cli", "Run a quoting or order-flow bot.")
_delegate("simulate", "fwbsim.simulation.cli", "Run quoting strategies through trading days.")
_delegate("certify", "fwbsim.certify.cli", "Lead a FIX client through conformance cases.")
_delegate("grade", "fwbsim.grading.cli", "Judge a FIX client by its traffic.")


def _print_version(asked: bool) -> None:
    if asked:
        from importlib.metadata import version

        typer.echo(f"fwbsim {version('fwbsim')}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool,
        typer.Option(
            "--version", callback=_print_version, is_eager=True, help="Print it and exit."
        ),
    ] = False,
) -> None:
    pass


def main() -> None:
    prefer_own_packages()
    app(prog_name="fwbsim")
