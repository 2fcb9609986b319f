"""A client's sequence numbers, and the file that may keep them."""

import json
from pathlib import Path

_LONGEST_FILE = 4096


class NumberFileError(ValueError):
    pass


class NumberFile:
    def __init__(self, path: Path | str, session: str) -> None:
        self._path = Path(path)
        self._session = session
        self._saved: tuple[int, int] | None = None

    def load(self) -> tuple[int, int] | None:
        """The next numbers in and out, or None if there is no file yet."""
        try:
            with self._path.open("rb") as file:
                state = json.loads(file.read(_LONGEST_FILE))
            session, numbers = state["session"], (int(state["next_in"]), int(state["next_out"]))
        except FileNotFoundError:
            return None
        except OSError as error:
            raise NumberFileError(f"{self._path} cannot be read: {error.strerror}") from error
        except (ValueError, KeyError, TypeError, OverflowError, RecursionError) as error:
            raise NumberFileError(f"{self._path} is not a client's state file") from error
        if session != self._session:
            raise NumberFileError(f"{self._path} belongs to {session}, not to {self._session}")
        return numbers

    def save(self, next_in: int, next_out: int) -> None:
        if (next_in, next_out) == self._saved:
            return
        state = {"session": self._session, "next_in": next_in, "next_out": next_out}
        draft = self._path.with_name(f"{self._path.name}.new")
        try:
            draft.write_text(json.dumps(state))
            draft.replace(self._path)
        except OSError as error:
            raise NumberFileError(f"{self._path} cannot be written: {error.strerror}") from error
        self._saved = next_in, next_out
