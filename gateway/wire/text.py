"""Text as it may be shown: without passwords, and in ASCII for engines that read nothing else."""

import re
import unicodedata

from fix_specs import tags
from gateway.wire.encoding import SOH, TRAILER_BYTES, TRAILERS, checksum, frame
from gateway.wire.fields import split_fields

_MASK = b"***"
_DATA_SECRETS = {
    tags.RawData: tags.RawDataLength,
    tags.EncryptedPassword: tags.EncryptedPasswordLen,
    tags.EncryptedNewPassword: tags.EncryptedNewPasswordLen,
}
_SECRETS = b"|".join(b"%d" % tag for tag in (tags.Password, tags.NewPassword, *_DATA_SECRETS))
_STAND_IN = rb"(?:\^A|(?:\\[xu]?|0x|%)0*1|(?i:soh)|[^0-9A-Za-z=])"
"""For SOH, as people type it: `|`, `^A`, `;`, a space, `\\x01`, `<SOH>` and the like."""
_ANY_SECRET = re.compile(rb"(?:%b)=" % _SECRETS)
_SECRET = re.compile(rb"((?:^|\x01)(?:%b)=)[^\x01]*" % _SECRETS)
_TYPED_SECRET = re.compile(
    rb"((?:^|%b)(?:%b)=)[^\x01]*?(?=%b[0-9]{1,9}=|\x01|\Z)" % (_STAND_IN, _SECRETS, _STAND_IN)
)
_FRAME = re.compile(rb"8=([^\x01]+)\x019=\d+\x01(.*\x01)10=\d{3}\x01", re.DOTALL)
_ABOUT_A_LOGON = (b"35=A\x01", b"35=BE\x01", b"35=5\x01", b"35=3\x01")

_PROSE = frozenset({tags.Text, tags.Headline})
_SPELLINGS = str.maketrans(
    {"§": "Sec.", "€": "EUR", "ß": "ss", "ä": "ae", "ö": "oe", "ü": "ue"}
    | {"Ä": "Ae", "Ö": "Oe", "Ü": "Ue", "\N{MULTIPLICATION SIGN}": "x", "≤": "<=", "≥": ">="}
    | dict.fromkeys("\N{EN DASH}\N{EM DASH}\N{MINUS SIGN}", "-")
    | dict.fromkeys("\N{LEFT SINGLE QUOTATION MARK}\N{RIGHT SINGLE QUOTATION MARK}", "'")
    | dict.fromkeys("“”„", '"')
)


def mask_passwords(raw: bytes) -> bytes:
    """The message with `***` for Password, RawData and their kin, whatever stands for SOH.

    A sound frame stays sound: BodyLength and CheckSum are worked out anew, so they tell nothing
    about the password either.
    """
    if not _ANY_SECRET.search(raw):
        return raw
    masked = raw
    for data_tag, length_tag in _DATA_SECRETS.items():
        masked = _mask_data(masked, length_tag, data_tag)
    parts = _FRAME.fullmatch(_SECRET.sub(rb"\1" + _MASK, masked))
    if parts and raw.endswith(TRAILERS[checksum(raw[:-TRAILER_BYTES])]):
        content = parts[2]
        if content.startswith(_ABOUT_A_LOGON):
            content = _TYPED_SECRET.sub(rb"\1" + _MASK, content)
        return frame(parts[1], content)
    return _TYPED_SECRET.sub(rb"\1" + _MASK, _SECRET.sub(rb"\1" + _MASK, masked))


def _mask_data(raw: bytes, length_tag: int, data_tag: int) -> bytes:
    """Data may hold SOH, so it ends where its length field says."""
    found = re.search(rb"\x01%d=(\d{1,9})\x01%d=" % (length_tag, data_tag), raw)
    if not found:
        return raw
    end = raw.find(SOH, found.end() + int(found[1]))
    masked = b"\x01%d=%d\x01%d=%b" % (length_tag, len(_MASK), data_tag, _MASK)
    return raw[: found.start()] + masked + (raw[end:] if end >= 0 else b"")


def with_ascii_text(body: bytes) -> bytes:
    """Whole fields, with Text and Headline spelt in ASCII. IDs and data stay as they are."""
    numbers, values, problem = split_fields(body + TRAILERS[0])
    if problem:
        return body
    return b"".join(
        b"%d=%b\x01" % (tag, _ascii(value) if tag in _PROSE else value)
        for tag, value in zip(numbers[:-1], values, strict=False)
    )


def _ascii(value: bytes) -> bytes:
    try:
        text = value.decode()
    except UnicodeDecodeError:
        text = value.decode("latin-1")
    text = unicodedata.normalize("NFKD", text.replace("§§", "Secs.").translate(_SPELLINGS))
    bare = "".join(char for char in text if not unicodedata.combining(char))
    return bare.encode("ascii", "replace") or b"?"
