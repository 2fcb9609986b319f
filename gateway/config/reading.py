"""From text to checked tables, and every complaint as one line: file, key, cause."""

import re
import tomllib
from collections.abc import Iterable, Mapping, Sequence
from decimal import Decimal
from difflib import get_close_matches
from typing import Any, TypeVar, get_args

from pydantic import BaseModel, ValidationError

from fix_specs.textfile import Kind, mistaken
from gateway.logs import escape_controls
from gateway.validation import cause_of, is_secret, path_of

M = TypeVar("M", bound=BaseModel)

_LONGEST_VALUE = 60
_CHOICES_NAMED = 12
_KEY_PART = r"""[ \t]*+(?:[\w-]++|"(?:[^"\\\n]|\\.)*+"|'[^'\n]*+')[ \t]*+"""
_DEEP_KEY = re.compile(rf"(?:\.{_KEY_PART}){{20}}")


class ConfigError(ValueError):
    def __init__(self, *parts: object) -> None:
        self.parts = [escape_controls(str(part)) for part in parts if part]
        super().__init__(": ".join(self.parts))


def read_toml(text: str, name: str) -> dict[str, Any]:
    if deep := _DEEP_KEY.search(text):  # The TOML parser's time grows with the square of this.
        line = text.count("\n", 0, deep.start()) + 1
        raise ConfigError(name, f"line {line}", "a key has more than 20 dotted parts")
    try:
        return tomllib.loads(text.removeprefix("\ufeff"), parse_float=Decimal)
    except (ValueError, ArithmeticError) as error:
        if other := mistaken(text, Kind.CONFIGURATION):
            raise ConfigError(name, other) from None
        raise ConfigError(name, "not valid TOML", f"{error}{_hint(text, str(error))}") from None
    except RecursionError:
        raise ConfigError(name, "not valid TOML", "it is nested too deeply") from None


def _hint(text: str, error: str) -> str:
    place = re.search(r"at line (\d+)", error)
    line = text.split("\n")[int(place[1]) - 1] if place else ""
    if hidden := next((char for char in line if not char.isprintable() and char != "\t"), None):
        return f"; the line holds the invisible character U+{ord(hidden):04X}"
    if line.startswith("```"):
        return "; remove the Markdown fence"
    if re.search(r"=\s*[\u201c\u201d\u201e\u2018\u2019]", line):
        return '; write straight quotes (") in place of curly ones'
    if re.search(r"=\s*\d+,\d", line):
        return "; a decimal number has a point, not a comma"
    if re.search(r'=\s*"[^"]*\\', line):
        return "; write a path with / or in single quotes"
    if re.search(r"=\s*(?!true|false)[A-Za-z]", line):
        return '; text goes in quotes ("...") and true and false in lower case'
    return ""


def validated(model: type[M], data: Mapping[str, Any], name: str) -> M:
    try:
        return model.model_validate(data)
    except ValidationError as error:
        location, cause = first_fault(model, error)
        raise ConfigError(name, path_of(location) + _owner(data, location), cause) from None


def first_fault(model: type[BaseModel], error: ValidationError) -> tuple[Sequence[Any], str]:
    """A misspelt key also leaves one missing, and the misspelling says more."""
    faults = error.errors()
    fault = next((f for f in faults if f["type"] == "extra_forbidden"), faults[0])
    location, value = fault["loc"], fault["input"]
    if fault["type"] == "extra_forbidden":
        return location, f"unknown key{suggestion(str(location[-1]), _keys(model, location[:-1]))}"
    if fault["type"] == "missing":
        return location, "this key is required"
    if fault["type"] in ("list_type", "tuple_type"):
        table = f"; start each entry with [[{location[0]}]]" if len(location) == 1 else ""
        return location, f"it must be a list{table or ', in square brackets'}"
    if isinstance(value, dict | list) or any(is_secret(str(step)) for step in location):
        return location, cause_of(fault)
    shown = f'"{value}"' if isinstance(value, str) else str(value)
    return location, f"{shown[:_LONGEST_VALUE]} is refused: {cause_of(fault)}"


def suggestion(wrong: str, known: Iterable[str]) -> str:
    names = {name.lower(): name for name in known}
    if near := get_close_matches(wrong.lower()[:100], names, n=1):
        return f"; did you mean {names[near[0]]}?"
    return f"; there are {', '.join(names.values())}" if 0 < len(names) <= _CHOICES_NAMED else ""


def _keys(model: type[BaseModel], location: Sequence[Any]) -> Iterable[str]:
    for step in location:
        if field := model.model_fields.get(step):
            model = _model_in(field.annotation) or model
    return model.model_fields


def _model_in(annotation: Any) -> type[BaseModel] | None:
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        return annotation
    return next(filter(None, map(_model_in, get_args(annotation))), None)


def _owner(data: Mapping[str, Any], location: Sequence[Any]) -> str:
    """Nobody counts entries from 0, so name the one that is meant."""
    entry = data[location[0]][location[1]] if location[1:] and type(location[1]) is int else None
    names = (entry.get(key) for key in ("isin", "comp_id", "id")) if type(entry) is dict else ()
    return next((f" ({name[:_LONGEST_VALUE]})" for name in names if isinstance(name, str)), "")
