"""Where our packages and data are: inside `fwbsim` in a wheel, and beside it in a checkout."""

import sys
from collections.abc import Sequence
from importlib.machinery import ModuleSpec, PathFinder
from pathlib import Path
from types import ModuleType

_PACKAGE = Path(__file__).resolve().parent
ROOT = _PACKAGE.parent
_IS_CHECKOUT = not (_PACKAGE / "engine").is_dir()
_OURS = frozenset({"engine", "fix_specs", "gateway"})


class _OursFirst:
    def find_spec(
        self, name: str, path: Sequence[str] | None, target: ModuleType | None = None
    ) -> ModuleSpec | None:
        return PathFinder.find_spec(name, [str(ROOT)]) if name in _OURS else None


def prefer_own_packages() -> None:
    """For our own processes only. A wheel does not use these names, and leaves them to users."""
    if _IS_CHECKOUT:
        sys.meta_path.insert(0, _OursFirst())


def shipped_config(name: str) -> Path:
    return (ROOT if _IS_CHECKOUT else _PACKAGE) / "configs" / f"{name}.toml"
