"""An OpenAPI operation as the arguments and options of a command."""

import json
import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from inspect import Parameter
from typing import Any, Final, Literal

from typer import Argument, Option

from fwbsim.client.http import segment
from fwbsim.terminal import fail

_METAVARS: Final = {"integer": "INTEGER", "number": "NUMBER"}
_SHORT_CHOICES: Final = 30

Schema = Mapping[str, Any]


@dataclass(frozen=True)
class Input:
    name: str
    place: Literal["path", "query", "body"]
    schema: Schema
    required: bool
    positional: bool

    @property
    def variable(self) -> str:
        return f"{self.place}_{self.name}"

    def parameter(self) -> Parameter:
        """Defaults are only shown: what is left out is not sent, and the venue decides."""
        schema, flag = self.schema, self.name.replace("_", "-")
        kind: Any = {"array": list[str], "boolean": bool}.get(_type(schema), str)
        text, metavar = schema.get("description", ""), _METAVARS.get(_type(schema))
        if choices := "|".join(map(str, schema.get("enum", ()))):
            if len(choices) <= _SHORT_CHOICES:
                metavar = choices
            else:
                text = ". ".join(filter(None, [text, choices.replace("|", ", ")]))
        if schema.get("type") == "array":
            text = ". ".join(filter(None, [text, "Repeat it for several"]))
        if self.positional:
            declared = Argument(..., metavar=flag.upper(), help=text or choices or None)
        else:
            default = schema.get("default")
            declared = Option(
                ... if self.required else None,
                f"--{flag}/--no-{flag}" if kind is bool else f"--{flag}",
                help=text or None,
                metavar=metavar,
                show_default=False if default in (None, "", []) else json.dumps(default).strip('"'),
            )
        return Parameter(
            self.variable, Parameter.KEYWORD_ONLY, default=declared, annotation=kind | None
        )

    def value(self, given: Any) -> Any:
        """A number such as `20.000` goes as it was typed, since the venue reads those."""
        if _type(self.schema) in _METAVARS and re.fullmatch("-?[0-9]{1,30}", given):
            return int(given)
        try:
            if _type(self.schema) == "object":
                return json.loads(given)
            if _type(self.schema.get("items", {})) in ("object", "boolean", *_METAVARS):
                return [json.loads(item) for item in given]
        except ValueError as error:
            fail(f"--{self.name.replace('_', '-')} takes JSON: {error}")
        return given


@dataclass(frozen=True)
class Operation:
    name: str
    help: str
    group: str | None
    method: str
    path: str
    inputs: list[Input]

    def request(self, given: Mapping[str, Any]) -> tuple[str, dict[str, Any], Any]:
        """Path, query and body."""
        places: dict[str, dict[str, Any]] = {"path": {}, "query": {}, "body": {}}
        for each in self.inputs:
            if given[each.variable] not in (None, []):
                places[each.place][each.name] = each.value(given[each.variable])
        path = self.path.format_map({key: segment(v) for key, v in places["path"].items()})
        has_body = any(each.place == "body" for each in self.inputs)
        return path, places["query"], places["body"] if has_body else None


def operations(document: Schema) -> Iterator[Operation]:
    for path, methods in document["paths"].items():
        for method, spec in methods.items():
            description = spec.get("description") or spec.get("summary", "")
            yield Operation(
                spec["operationId"].replace("_", "-"),
                f"{description}\n\n{method.upper()} {path}",
                next(iter(spec.get("tags", ())), None),
                method.upper(),
                path,
                list(_inputs(document, spec)),
            )


def _inputs(document: Schema, spec: Schema) -> Iterator[Input]:
    """What is in the path is an argument, and so is a body's one and only field."""
    content = spec.get("requestBody", {}).get("content", {}).get("application/json")
    body = _resolved(document, content["schema"]) if content else {}
    fields = body.get("properties", {})
    for each in spec.get("parameters", ()):
        if (place := each["in"]) == "path":
            yield Input(each["name"], place, _resolved(document, each["schema"]), True, True)
    for name, field in fields.items():
        schema, required = _resolved(document, field), name in body.get("required", ())
        alone = required and len(fields) == 1 and _type(schema) != "boolean"
        yield Input(name, "body", schema, required, alone)
    for each in spec.get("parameters", ()):
        if (place := each["in"]) == "query" and each["name"] not in fields:
            schema = _resolved(document, each["schema"])
            yield Input(each["name"], place, schema, each.get("required", False), False)


def _resolved(document: Schema, schema: Schema) -> Schema:
    """Without references, and without the choice of null."""
    if "$ref" in schema:
        inner = document["components"]["schemas"][schema["$ref"].rpartition("/")[2]]
    else:
        inner = next((s for s in schema.get("anyOf", ()) if s.get("type") != "null"), None)
    merged = {**(_resolved(document, inner) if inner else {}), **schema}
    if "items" in merged:
        merged["items"] = _resolved(document, merged["items"])
    return merged


def _type(schema: Schema) -> str:
    return str(schema.get("type", ""))
