"""Keeping a run's passes in a file, so that a later run need not repeat them."""

from hashlib import sha256
from pathlib import Path
from typing import Final

import msgspec

from fwbsim.certify.report.files import ReportError
from fwbsim.certify.report.model import Outcome, Result
from fwbsim.certify.running.progress import Progress
from fwbsim.certify.scenarios.model import Case

MAX_FILE_BYTES: Final = 256 << 20
_MUST_AGREE: Final = ("Client", "Client's version", "Session", "Dialect", "Checks", "fwbsim")


class _Pass(msgspec.Struct):
    digest: str
    date: str
    result: Result


class _Saved(msgspec.Struct):
    facts: dict[str, str]
    fix_version: str
    passes: dict[str, _Pass]


class Resumption:
    def __init__(self, path: Path, progress: Progress) -> None:
        """Takes over the passes in the file, if there is one. Raises ReportError."""
        self._path, self._progress, facts = path, progress, progress.report.facts
        self._saved = _Saved({name: facts[name] for name in _MUST_AGREE}, facts["FIX version"], {})
        if path.exists():
            self._saved = self._read()
        kept = [case for case in progress.queue if self._has_passed(case)]
        for case in kept:
            earlier = self._saved.passes[case.id]
            vars(progress.results[case.id]).update(vars(earlier.result))
            progress.results[
                case.id
            ].reason = f"in the run of {earlier.date} {earlier.result.reason}".strip()
            progress.queue.remove(case)
        if kept:
            facts["FIX version"] = self._saved.fix_version
            facts["Resumed"] = f"{len(kept)} passes from {path.name}"
        self.save()

    def _read(self) -> _Saved:
        path = self._path
        try:
            if not path.is_file() or path.stat().st_size > MAX_FILE_BYTES:
                raise msgspec.DecodeError
            saved = msgspec.json.decode(path.read_bytes(), type=_Saved)
        except OSError as error:
            raise ReportError(f"cannot read {path}: {error.strerror}") from error
        except msgspec.DecodeError as error:
            raise ReportError(f"{path} was not written by --resume; name a new file") from error
        for name, now in self._saved.facts.items():
            if (then := saved.facts.get(name)) != now:
                raise ReportError(f"{path} is of another run: {name} was {then}, and is now {now}")
        return saved

    def _has_passed(self, case: Case) -> bool:
        earlier = self._saved.passes.get(case.id)
        return earlier is not None and earlier.digest == _digest(case)

    def save(self) -> None:
        progress, passes = self._progress, self._saved.passes
        self._saved.fix_version = progress.report.facts["FIX version"]
        for case in progress.selection.cases:
            result = progress.results[case.id]
            if result.outcome is Outcome.FAILED:
                passes.pop(case.id, None)
            elif result.outcome is Outcome.PASSED and not self._has_passed(case):
                passes[case.id] = _Pass(_digest(case), progress.report.facts["Date"], result)
        draft = self._path.with_name(f"{self._path.name}.new")
        try:
            self._path.parent.mkdir(parents=True, exist_ok=True)
            draft.write_bytes(msgspec.json.encode(self._saved))
            draft.replace(self._path)
        except OSError as error:
            raise ReportError(f"cannot write {self._path}: {error.strerror}") from error


def _digest(case: Case) -> str:
    return sha256(case.source().encode(errors="replace")).hexdigest()
