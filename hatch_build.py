"""Builds a wheel that owns one top-level name.

The checkout has `engine`, `fix_specs` and `gateway` beside `fwbsim`, and users have packages of
those names. So the wheel carries them inside `fwbsim`, and every import of them is rewritten to
match. An editable install is the checkout as it is.

Where there is a C compiler, the wire's primitives are compiled too. Without one, or with
FWBSIM_PLAIN_PYTHON=1, the wheel is pure Python and does the same, a little more slowly.
"""

import ast
import os
import shlex
import subprocess
import sysconfig
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from hatchling.builders.hooks.plugin.interface import BuildHookInterface

OUTER = "fwbsim"
INNER = ("engine", "fix_specs", "gateway")
PRIMITIVES = Path("gateway/wire/primitives/compiled.c")
LIBRARY = PRIMITIVES.with_suffix(".abi3.so")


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


def compiled(source: Path, library: Path) -> bool:
    """Whether it worked. It keeps to the stable ABI, so one build serves Python 3.11 and later."""
    library.unlink(missing_ok=True)
    linker = sysconfig.get_config_var("LDSHARED")
    if not linker or os.environ.get("FWBSIM_PLAIN_PYTHON") == "1":
        return False
    command = [*shlex.split(linker), "-O3", "-fPIC", f"-I{sysconfig.get_path('include')}"]
    try:
        done = subprocess.run([*command, source, "-o", library], capture_output=True, check=False)
    except OSError:
        return False
    return done.returncode == 0


class NestPackages(BuildHookInterface):  # type: ignore[type-arg]
    def initialize(self, version: str, build_data: dict[str, Any]) -> None:
        self._scratch = TemporaryDirectory()
        root = Path(self.root)
        if version == "editable":
            compiled(root / PRIMITIVES, root / LIBRARY)
            return
        if compiled(root / PRIMITIVES, library := Path(self._scratch.name, LIBRARY.name)):
            build_data["force_include"][str(library)] = (OUTER / LIBRARY).as_posix()
            platform = sysconfig.get_platform().replace("-", "_").replace(".", "_")
            build_data.update(pure_python=False, tag=f"cp311-abi3-{platform}")
        for folder in (OUTER, *INNER, "configs"):
            for path in (root / folder).rglob("*"):
                inside = path.relative_to(root)
                if inside == LIBRARY:
                    continue
                if path.is_dir() or self.build_config.path_is_excluded(str(inside)):
                    continue
                target = inside if folder == OUTER else OUTER / inside
                content, copy = path.read_bytes(), Path(self._scratch.name, target)
                copy.parent.mkdir(parents=True, exist_ok=True)
                copy.write_bytes(nested(content, str(inside)) if path.suffix == ".py" else content)
                build_data["force_include"][str(copy)] = target.as_posix()

    def finalize(self, version: str, build_data: dict[str, Any], artifact_path: str) -> None:
        self._scratch.cleanup()
