"""Finding our own packages and data in a project that has a `gateway` or `engine` of its own."""

import sys
from collections.abc import Sequence
from importlib.machinery import ModuleSpec, PathFinder
from pathlib import Path
from types import ModuleType

_PACKAGE = Path(__file__).resolve().parent
ROOT = _PACKAGE.parent
_OURS = frozenset({"engine", "fix_specs", "gateway"})


class _OursFirst:
    def find_spec(
        self, name: str, path: Sequence[str] | None, target: ModuleType | None = None
    ) -> ModuleSpec | None:
        return PathFinder.find_spec(name, [str(ROOT)]) if name in _OURS else None


def prefer_own_packages() -> None:
    """For our own processes only: from now on these names mean the packages beside `fwbsim`."""
    sys.meta_path.insert(0, _OursFirst())


def shipped_config(name: str) -> Path:
    """A wheel has `configs` inside the package; a checkout has it beside."""
    folder = _PACKAGE / "configs"
    return (folder if folder.is_dir() else ROOT / "configs") / f"{name}.toml"
