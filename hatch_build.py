"""Builds a wheel that owns one top-level name.

The checkout has `engine`, `fix_specs` and `gateway` beside `fwbsim`, and users have packages of
those names. So the wheel carries them inside `fwbsim`, and every import of them is rewritten to
match. An editable install is the checkout as it is.
"""

import ast
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from hatchling.builders.hooks.plugin.interface import BuildHookInterface

OUTER = "fwbsim"
INNER = ("engine", "fix_specs", "gateway")


def nested(source: bytes, name: str) -> bytes:
    """`from engine.orders import X` becomes `from fwbsim.engine.orders import X`."""
    lines = source.splitlines(keepends=True)
    for node in ast.walk(ast.parse(source, name)):
        if isinstance(node, ast.Import) and any(_is_inner(alias.name) for alias in node.names):
            raise ValueError(f"{name}:{node.lineno}: import our own packages with `from`")
        if isinstance(node, ast.ImportFrom) and not node.level and _is_inner(node.module or ""):
            line, start = lines[node.lineno - 1], node.col_offset + len("from ")
            lines[node.lineno - 1] = line[:start] + f"{OUTER}.".encode() + line[start:]
    return b"".join(lines)


def _is_inner(module: str) -> bool:
    return module.partition(".")[0] in INNER


class NestPackages(BuildHookInterface):  # type: ignore[type-arg]
    def initialize(self, version: str, build_data: dict[str, Any]) -> None:
        self._scratch = TemporaryDirectory()
        if version == "editable":
            return
        root = Path(self.root)
        for folder in (OUTER, *INNER, "configs"):
            for path in (root / folder).rglob("*"):
                inside = path.relative_to(root)
                if path.is_dir() or self.build_config.path_is_excluded(str(inside)):
                    continue
                target = inside if folder == OUTER else OUTER / inside
                content, copy = path.read_bytes(), Path(self._scratch.name, target)
                copy.parent.mkdir(parents=True, exist_ok=True)
                copy.write_bytes(nested(content, str(inside)) if path.suffix == ".py" else content)
                build_data["force_include"][str(copy)] = target.as_posix()

    def finalize(self, version: str, build_data: dict[str, Any], artifact_path: str) -> None:
        self._scratch.cleanup()
