"""Reading a user's text file, however their editor or spreadsheet saved it."""

import codecs
import re
from contextlib import suppress
from enum import Enum
from itertools import islice
from pathlib import Path
from typing import Final

_USUAL: Final = "cp1252"
_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_AS_CSV = "save the sheet as CSV (in Excel: Save As, CSV UTF-8)"
_AS_TEXT = "save it as plain text"
_NOT_TEXT = (  # The first pattern that fits the file's start counts.
    (rb"PK\x03\x04.*xl/", "an Excel workbook", _AS_CSV),
    (rb"PK\x03\x04.*opendocument.spreadsheet", "an OpenDocument spreadsheet", _AS_CSV),
    (rb"PK\x03\x04.*Index/Document.iwa", "a Numbers or Pages document", "export it as CSV or text"),
    (rb"PK\x03\x04.*(word/|opendocument.text)", "a word processor's document", _AS_TEXT),
    (rb"PK\x03\x04", "a ZIP archive or an Office file", "unpack it or save it as text"),
    (rb"\xd0\xcf\x11\xe0", "an Office file such as .xls", f"{_AS_CSV}, or a document as text"),
    (rb"\x1f\x8b", "a gzip archive", "unpack it"),
    (rb"BZh[1-9]1AY|\xfd7zXZ|7z\xbc\xaf|Rar!\x1a|\x28\xb5\x2f\xfd", "an archive", "unpack it"),
    (rb"%PDF", "a PDF", "use the file that it was made from"),
    (rb"\{\\rtf", "a Rich Text document", f"{_AS_TEXT} (in TextEdit: Format, Make Plain Text)"),
    (rb"SQLite format 3", "a database", "a venue's store is named by its folder, with --state"),
)
_START = 1 << 16  # So much of a file tells its kind.


class Kind(Enum):
    """What a text file is: a line that shows it, its name, and what to do with such a file."""

    WEB_PAGE = (
        r"(?i:\A\s*(<!doctype html|<html))",
        "a web page",
        "download the file itself, not the page that shows it",
    )
    DICTIONARY = (
        r"<fix[ >]",
        "a QuickFIX dictionary",
        "name it in a session's `dictionary` key",
    )
    QUICKFIX_SETTINGS = (
        r"(?i:^[ \t]*(SenderCompID|ConnectionType|SocketConnectHost)[ \t]*=)",
        "a QuickFIX client's settings",
        "give it to your client; `fwbsim init` writes a venue.toml for --config that fits one",
    )
    CONFIGURATION = (
        r"^[ \t]*\[\[?(venue|clock|members|sessions|instruments|instrument_files)\]",
        "a venue's configuration",
        "give it to `fwbsim serve --config` or `fwbsim check`",
    )
    LOG = (r"8=FIXT?\.\d\.\d.{1,6}9=\d", "a log of FIX messages", "give it to `fwbsim grade`")
    INSTRUMENTS = (
        r'(?i:(^|[,;\t])"?isin"?[,;\t]|[,;\t]"?isin"?$)',
        "a list of instruments",
        "name it in a configuration's [[instrument_files]], or read it with `fwbsim instruments`",
    )
    JSON = (r'\A\s*(\[\s*)?\{\s*"', "JSON", "`fwbsim init` writes files to start from")
    YAML = (
        r"\A---$|^(venue|members|sessions|instruments):[ \t]*$",
        "YAML",
        "`fwbsim init` writes files to start from",
    )


def mistaken(text: str, wanted: Kind) -> str | None:
    """For a file that could not be read as `wanted`: what it is instead, if that shows."""
    for kind in Kind:
        sign, name, advice = kind.value
        if re.search(sign, text[:_START], re.MULTILINE):
            return None if kind is wanted else f"this is {name}, not {wanted.value[1]}; {advice}"
    return None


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
    if encoding == _USUAL and b"\0" not in data:
        try:
            encoding = _code_page(data)
        except ValueError as error:
            raise UnreadableFile(f"{name}: {error}; save the file as UTF-8") from None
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
    for magic, kind, advice in _NOT_TEXT:
        if re.match(magic, data[:_START], re.DOTALL):
            raise UnreadableFile(f"{name}: this is {kind}, not text; {advice}")
    for mark, encoding in _BYTE_ORDER_MARKS:
        if data.startswith(mark):
            return encoding
    start = data[:4096]
    if start[1::2].count(0) > len(start) // 4:
        return "utf-16-le"
    if start[0::2].count(0) > len(start) // 4:
        return "utf-16-be"
    with suppress(UnicodeDecodeError):
        data.decode("utf-8")
        return "utf-8"
    return _USUAL


# Code pages. Nearly any bytes are valid Windows-1252, so only the words show that it is another.

_WESTERN: Final = (
    "äöüßé",
    "àâæçéèêëîïôœùûüÿ",
    "áéíñóúü",
    "àáâãçéêíóôõú",
    "àèéìòóù",
    "åäöæøéüóò",
    "áðéíóúýþæö",
)
_CENTRAL: Final = "áäčďéěíĺľňóôŕřšťúůýž", "ąćęłńóśźż", "áéíóöőúüű", "ăâîşţ", "čćđšž"
_ALSO_READ: Final = "cp850", "mac_roman"  # A spreadsheet's "CSV (MS-DOS)" and "CSV (Macintosh)".
_NAMED: Final = {
    "cp1250": ("Windows-1250 (Central European)", _CENTRAL),
    "iso8859_2": ("ISO 8859-2 (Central European)", _CENTRAL),
    "cp1254": ("Windows-1254 (Turkish)", ("çğ\u0131i\u0307öşüâ",)),
    "cp1257": ("Windows-1257 (Baltic)", ("ąčęėįšųūž", "āčēģīķļņšūž")),
    "cp1251": ("Windows-1251 (Cyrillic)", ("".join(map(chr, range(0x430, 0x460))),)),
    "cp1253": ("Windows-1253 (Greek)", ("".join(map(chr, range(0x3AC, 0x3CF))),)),
    "utf-8": ("UTF-8, which the rest of the file is not", (*_WESTERN, *_CENTRAL)),
}
_MOST_WORDS: Final = 500
_WORD: Final = re.compile(rb"(?<![A-Za-z])[A-Za-z]{0,40}+[\x80-\xff][A-Za-z\x80-\xff]{0,40}")
_BETWEEN_WORDS: Final = re.compile("[\xa0\xad\xb4·\u2019\u2013\u2014]")
_BEFORE: Final = "„\u201a“\u2018«»\u2039\u203a¿¡•"
_AFTER: Final = "“”\u2018«»\u2039\u203a®™©°ºª²³…€"
_ALONE: Final = _BEFORE + _AFTER + "§£¥¢±\xd7÷‰¼½¾µ"
# What Western languages do not write: the last is a doubled vowel that is really a vowel and ß.
_UNWESTERN: Final = re.compile(
    r"^è|[ìòù].|.þ|^ð|[^aeiouyáéíú][šž][^aeiouyáéíú]|[^\0-\x7f]{4}|(?:a|ei|gro)áe?"
)
_PLAINLY_USUAL: Final = re.compile("(?!€[a-tv-z])[A-Za-zÄÖÜäöüßé€]+|£[A-Za-z]+")
_GERMAN: Final = re.compile("[äöüßé]", re.IGNORECASE)
_RUN: Final = re.compile(rb"[\x80-\xff]{3}")


def _code_page(data: bytes) -> str:
    """Windows-1252, or one that spells German. Raises ValueError, naming a word, for others."""
    words = list(dict.fromkeys(found[0] for found in islice(_WORD.finditer(data), _MOST_WORDS)))
    odd = [word for word in words if not _is_western(word, _USUAL)]
    # One unusual name does not outweigh a file full of good ones.
    if len(odd) * 5 <= len(words):
        return _USUAL
    western = [page for page in _ALSO_READ if all(_is_western(word, page) for word in words)]
    german = [page for page in western if all(_GERMAN.search(word.decode(page)) for word in odd)]
    if len(german) == 1:
        return german[0]
    readings = [f"'{odd[0].decode(page)}' in {page}" for page in western] + [
        f"'{odd[0].decode(page)}' in {name}"
        for page, (name, alphabets) in _NAMED.items()
        if all(_spells(word, page, alphabets) for word in (odd if page == "utf-8" else words))
    ]
    if not readings and not any(map(_RUN.search, odd)):
        return _USUAL
    line, shown = len(data[: data.index(odd[0]) + 1].splitlines()), odd[0].decode(_USUAL, "replace")
    meant = f"; it may be {' or '.join(readings[:3])}" if readings else ""
    raise ValueError(f"line {line} is in another code page, and would read as '{shown}'{meant}")


def _is_western(word: bytes, page: str) -> bool:
    if page == _USUAL and _PLAINLY_USUAL.fullmatch(word.decode(page, "replace")):
        return True
    alphabets = tuple(alphabet + "šž" for alphabet in _WESTERN)
    return _spells(word, page, alphabets) and not any(
        _UNWESTERN.search(part.lower()) for part in _parts(word.decode(page))
    )


def _spells(word: bytes, page: str, alphabets: tuple[str, ...]) -> bool:
    """Whether each part has the letters of one language, and no stray capital."""
    try:
        parts = _parts(word.decode(page))
    except UnicodeDecodeError:
        return False
    return all(
        any(all(c.isascii() or c in alphabet for c in part.lower()) for alphabet in alphabets)
        and not (any(map(_is_foreign_capital, part[1:])) and re.search("[a-z]", part))
        for part in parts
    )


def _is_foreign_capital(letter: str) -> bool:
    return letter.isupper() and not letter.isascii()


def _parts(text: str) -> list[str]:
    parts = _BETWEEN_WORDS.split(text)
    return [part.lstrip(_BEFORE).rstrip(_AFTER) for part in parts if part.strip(_ALONE)]
