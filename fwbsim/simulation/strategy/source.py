"""A strategy as the command line names it, and the running of its file.

The file is run anew for each run, with its own modules, so no run inherits another's state.
"""

import os
import re
import sys
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass, field
from importlib import import_module
from importlib.machinery import ModuleSpec, PathFinder, SourceFileLoader
from importlib.util import module_from_spec, spec_from_loader
from inspect import isabstract
from pathlib import Path
from tempfile import TemporaryDirectory
from types import ModuleType
from typing import Final
from unittest.mock import patch

from fwbsim.bots import Bot, FixClient, QuotingBot
from fwbsim.bots.providers import SHIPPED
from fwbsim.simulation.errors import SimulationError
from gateway.config.reading import suggestion

MAX_BUNDLE_BYTES: Final = 8 << 20

_MODULE: Final = "fwbsim_strategy"
_WITH_CLASS: Final = re.compile(r"(.+):([^\W\d]\w*)")
_REMOTE: Final = re.compile(r"fix(?::([0-9]{1,5}))?", re.IGNORECASE)


@dataclass(frozen=True)
class Source:
    given: str
    path: Path | None = None
    class_name: str = ""
    port: int | None = None
    """Where a bot in another process connects."""
    bundle: dict[str, bytes] = field(default_factory=dict, repr=False)
    """The file and its modules by their paths below `root`, for a machine that lacks them."""

    @property
    def root(self) -> Path:
        """The folder from which the file and its modules are imported."""
        assert self.path is not None
        return next(p for p in self.path.parents if not (p / "__init__.py").is_file())


@dataclass(frozen=True)
class Loaded:
    kind: type[QuotingBot]
    module: ModuleType | None = None
    instance: QuotingBot | None = None
    """The bot that the file itself would have run."""
    files: Sequence[Path] = ()


def parse_source(given: str) -> Source:
    if given.lower().replace("_", "-") in SHIPPED:
        return Source(given)
    if remote := _REMOTE.fullmatch(given):
        if (port := int(remote[1] or 9878)) > 65_535:
            raise SimulationError(f"{given}: a port is from 0 to 65535")
        return Source(given, port=port)
    named = None if Path(given).is_file() else _WITH_CLASS.fullmatch(given)
    path = Path(named[1] if named else given).expanduser()
    if not path.is_file():
        shipped = f"a strategy is FILE.py, FILE.py:Class, fix:PORT or one of {', '.join(SHIPPED)}"
        raise SimulationError(f"{path} is no file; {shipped}")
    return Source(given, path.resolve(), named[2] if named else "")


def bundle(source: Source, loaded: Loaded) -> dict[str, bytes]:
    """What it has imported, and the modules beside it, which it may import later."""
    if source.path is None:
        return {}
    files = {source.path, *loaded.files, *source.path.parent.glob("*.py")}
    if sum(file.stat().st_size for file in files) > MAX_BUNDLE_BYTES:
        limit = f"more than the {MAX_BUNDLE_BYTES >> 20} MB that are sent to a cluster"
        raise SimulationError(f"the Python files beside {source.path} are {limit}")
    ordered = sorted(files, key=lambda file: file != source.path)
    return {file.relative_to(source.root).as_posix(): file.read_bytes() for file in ordered}


@contextmanager
def load(source: Source) -> Iterator[Loaded]:
    """Its modules can be imported until the block ends."""
    if source.path is None:
        shipped = SHIPPED[source.given.lower().replace("_", "-")]
        yield Loaded(type(shipped.__name__, (shipped,), {}))
        return
    with ExitStack() as stack:
        if not all(_holds(source.root / name, text) for name, text in source.bundle.items()):
            source = _unpack(source, Path(stack.enter_context(TemporaryDirectory())))
        assert source.path is not None
        folders = list(dict.fromkeys([source.path.parent, source.root]))
        own = _module_names(folders)
        stack.enter_context(patch.object(sys, "path", [*map(str, folders), *sys.path]))
        stack.enter_context(patch.object(sys, "argv", [str(source.path)]))
        stack.enter_context(patch.object(sys, "dont_write_bytecode", True))
        stack.callback(_forget, {_MODULE} | {name for name in own if name not in sys.modules})
        with _preferring(own, folders), _not_connecting() as started:
            module = _run_file(source.path, source.root)
            paths = (getattr(m, "__file__", None) for m in _modules(own).values())
            files = [
                Path(path) for path in paths if path and Path(path).is_relative_to(source.root)
            ]
        kind = _choose(source, module, started)
        yield Loaded(kind, module, next((bot for bot in started if type(bot) is kind), None), files)


def _holds(path: Path, text: bytes) -> bool:
    return os.access(path, os.R_OK) and path.read_bytes() == text


def _unpack(source: Source, folder: Path) -> Source:
    for name, text in source.bundle.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_bytes(text)
    return Source(source.given, folder / next(iter(source.bundle)), source.class_name)


def _module_names(folders: list[Path]) -> set[str]:
    """Without those that this process itself rests on."""
    names = {file.stem for folder in folders for file in folder.glob("*.py")}
    names |= {file.parent.name for folder in folders for file in folder.glob("*/*.py")}
    loaded = {name: getattr(sys.modules.get(name), "__file__", None) for name in names}
    ours = {n for n, file in loaded.items() if file and set(Path(file).parents[:2]) & {*folders}}
    return names - ours - {"fwbsim", "__main__", "asyncio", "decimal"}


def _modules(names: set[str]) -> dict[str, ModuleType]:
    return {n: module for n, module in list(sys.modules.items()) if n.partition(".")[0] in names}


def _forget(names: set[str]) -> None:
    for name in _modules(names):
        del sys.modules[name]


class _Finder:
    def __init__(self, names: set[str], folders: list[Path]) -> None:
        self._names, self._folders = names, [str(folder) for folder in folders]

    def find_spec(self, name: str, *_: object) -> ModuleSpec | None:
        spec = PathFinder.find_spec(name, self._folders) if name in self._names else None
        return spec if spec and spec.loader else None


@contextmanager
def _preferring(names: set[str], folders: list[Path]) -> Iterator[None]:
    """A module beside the file prevails over one that we have imported, as it would in a script."""
    finder = _Finder(names, folders)
    taken = {name for name in names if name in sys.modules and finder.find_spec(name)}
    hidden = _modules(taken)
    _forget(taken)
    try:
        with patch.object(sys, "meta_path", [finder, *sys.meta_path]):
            yield
    finally:
        _forget(taken)
        sys.modules.update(hidden)


class _Started(BaseException):
    """The file has come to where it would connect."""


@contextmanager
def _not_connecting() -> Iterator[list[QuotingBot]]:
    """A script may run its bot as it is imported. That bot is noted, and stays off the network."""
    started: list[QuotingBot] = []

    def note(client: FixClient) -> None:
        if isinstance(client, QuotingBot):
            started.append(client)

    async def start(client: FixClient) -> None:
        note(client)
        raise _Started

    with patch.object(Bot, "run", note), patch.object(FixClient, "start", start):
        yield started


def _run_file(path: Path, root: Path) -> ModuleType:
    package = ".".join(path.parent.relative_to(root).parts)
    name = f"{package}.{path.stem}" if package else _MODULE
    if package:
        import_module(package)
    loader = SourceFileLoader(name, str(path))
    spec = spec_from_loader(name, loader)
    assert spec is not None
    module = sys.modules[name] = module_from_spec(spec)
    with suppress(_Started):
        loader.exec_module(module)
    return module


def _choose(source: Source, module: ModuleType, started: list[QuotingBot]) -> type[QuotingBot]:
    found = {
        name: kind
        for name, kind in vars(module).items()
        if isinstance(kind, type) and issubclass(kind, QuotingBot) and not isabstract(kind)
    }
    own = {name: kind for name, kind in found.items() if kind.__module__ == module.__name__}
    own = own or {n: k for n, k in found.items() if k not in SHIPPED.values()} or found
    if name := source.class_name:
        if name in found:
            return found[name]
        if hasattr(module, name):
            raise SimulationError(f"{name} is no subclass of QuotingBot with a method `quote`")
        raise SimulationError(f"the file has no class {name}{suggestion(name, own)}")
    kinds = {type(bot) for bot in started} or set(own.values())
    if len(kinds) == 1:
        return kinds.pop()
    if not kinds:
        raise SimulationError("the file has no subclass of QuotingBot with a method `quote`")
    choices = ", ".join(f"{source.given}:{name}" for name in own)
    raise SimulationError(f"the file has several strategies; name one of {choices}")
