"""Making the bot, with the values that `--set` gives it."""

from collections.abc import Mapping
from decimal import Decimal
from inspect import Parameter, signature
from typing import Any

from fwbsim.bots import Bot, QuotingBot
from fwbsim.simulation.errors import SimulationError
from fwbsim.simulation.strategy.source import Loaded
from gateway import typed


def make_bot(
    loaded: Loaded, comp_id: str, values: Mapping[str, str]
) -> tuple[QuotingBot, set[str]]:
    """The bot, and the names that it took: as keywords, attributes or the file's constants."""
    keywords, constants = _keywords(loaded.kind), vars(loaded.module) if loaded.module else {}
    given, attributes = {}, {}
    for name, text in values.items():
        if keyword := keywords.get(name):
            given[name] = _like(keyword.default, keyword.annotation, name, text)
        elif hasattr(loaded.kind, name):
            attributes[name] = _like(getattr(loaded.kind, name), "", name, text)
            setattr(loaded.kind, name, attributes[name])
        elif name in constants:
            constants[name] = _like(constants[name], "", name, text)
    bot = loaded.instance if loaded.instance and not given else _construct(loaded, comp_id, given)
    for name in values.keys() - given.keys():
        if name in vars(bot):
            setattr(bot, name, _like(vars(bot)[name], "", name, values[name]))
    return bot, {n for n in values if n in given or n in constants or hasattr(bot, n)}


def _keywords(kind: type[QuotingBot]) -> dict[str, Parameter]:
    """Its own, and those of each base to which it passes the rest."""
    found: dict[str, Parameter] = {}
    for base in kind.__mro__[: kind.__mro__.index(Bot) + 1]:
        if "__init__" in vars(base):
            parameters = list(signature(vars(base)["__init__"]).parameters.values())[1:]
            found = {p.name: p for p in parameters if p.kind < p.VAR_KEYWORD} | found
            if not any(p.kind is p.VAR_KEYWORD for p in parameters):
                break
    return found


def _construct(loaded: Loaded, comp_id: str, given: dict[str, Any]) -> QuotingBot:
    """With a CompID where it asks for one, by whatever name."""
    kind, wanted = loaded.kind, signature(loaded.kind)
    first = next(iter(wanted.parameters.values()), None)
    arguments = []
    if "comp_id" in wanted.parameters:
        given = {"comp_id": comp_id, **given}
    elif first and first.kind < first.KEYWORD_ONLY and first.default is first.empty:
        arguments = [] if first.name in given else [comp_id]
    try:
        wanted.bind(*arguments, **given)
    except TypeError as error:
        hint = "give it a default, or a value with --set NAME=VALUE"
        raise SimulationError(f"{kind.__name__} cannot be made: {error}; {hint}") from None
    try:
        return kind(*arguments, **given)
    except TypeError as error:
        if "missing 1 required positional argument: 'comp_id'" not in str(error):
            raise
        return kind(comp_id=comp_id, **given)  # It passes its keywords on.


def _like(usual: object, annotation: object, name: str, text: str) -> object:
    """A value of the type that the strategy has there, or says that it wants."""
    kind = str(annotation) if usual is None or usual is Parameter.empty else type(usual).__name__
    try:
        if callable(usual) and usual is not Parameter.empty:
            raise ValueError("cannot take the place of a function")
        if "bool" in kind:
            if text.lower() not in ("true", "false", "1", "0"):
                raise ValueError("is neither true nor false")
            return text.lower() in ("true", "1")
        if "str" in kind:
            return text
        number: Decimal = typed.number(text, ".")
    except ValueError as error:
        raise SimulationError(f"--set {name}: {text!r} {error}") from None
    if "float" in kind:
        return float(number)
    return number if "Decimal" in kind or number != int(number) else int(number)
