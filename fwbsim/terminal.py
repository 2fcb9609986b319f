"""How every command looks, and how it fails."""

from typing import NoReturn

import typer


def new_app(summary: str) -> typer.Typer:
    # Typer's own tracebacks print local variables, and those may hold a password.
    return typer.Typer(
        help=summary,
        no_args_is_help=True,
        add_completion=False,
        pretty_exceptions_enable=False,
        context_settings={"help_option_names": ["-h", "--help"]},
    )


def warn(text: object) -> None:
    typer.echo(f"warning: {text}", err=True)


def fail(cause: object) -> NoReturn:
    typer.echo(f"error: {cause}", err=True)
    raise SystemExit(1)
