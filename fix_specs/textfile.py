"""Reading a user's text file, however their editor or spreadsheet saved it."""

import codecs
from pathlib import Path

_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_NOT_TEXT = (
    (b"PK\x03\x04", "a ZIP archive or an Office file"),
    (b"\xd0\xcf\x11\xe0", "an Office file"),
    (b"\x1f\x8b", "a gzip archive"),
    (b"%PDF", "a PDF"),
)


class UnreadableFile(ValueError):
    """A file cannot be used; the message names the file and the cause."""


def read_text(path: Path | str, max_bytes: int) -> str:
    """The file's text, without a byte-order mark and with every line ending as LF."""
    try:
        with Path(path).open("rb") as file:
            data = file.read(max_bytes + 1)
    except OSError as error:
        raise UnreadableFile(f"{path}: {error.strerror or error}") from error
    except ValueError as error:
        raise UnreadableFile(f"{path!r}: not a file name") from error
    if len(data) > max_bytes:
        raise UnreadableFile(f"{path}: larger than the limit of {max_bytes:,} bytes")
    return decode_text(data, str(path))


def decode_text(data: bytes, name: str) -> str:
    """What `read_text` does, for a file that came as bytes; errors call it `name`."""
    encoding = sniff_encoding(data, name)
    try:
        text = data.decode(encoding)
    except UnicodeDecodeError as error:
        cause = f"byte {error.start} is not valid {encoding}"
        raise UnreadableFile(f"{name}: {cause}; save the file as UTF-8") from error
    if "\0" in text:
        raise UnreadableFile(f"{name}: holds NUL bytes, so it is not text; save it as UTF-8")
    return text.lstrip("\ufeff").replace("\r\n", "\n").replace("\r", "\n")


def sniff_encoding(data: bytes, name: str) -> str:
    """The encoding that these bytes, a file or its start, have. Raises UnreadableFile."""
    for magic, kind in _NOT_TEXT:
        if data.startswith(magic):
            raise UnreadableFile(f"{name}: this is {kind}, not text; unpack it or save it as text")
    for mark, encoding in _BYTE_ORDER_MARKS:
        if data.startswith(mark):
            return encoding
    start = data[:4096]
    if start[1::2].count(0) > len(start) // 4:
        return "utf-16-le"
    if start[0::2].count(0) > len(start) // 4:
        return "utf-16-be"
    try:
        data.decode("utf-8")
    except UnicodeDecodeError:
        return "cp1252"
    return "utf-8"
