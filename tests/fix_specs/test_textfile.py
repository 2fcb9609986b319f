import gzip
import io
import zipfile

import pytest

from fix_specs.textfile import Kind, UnreadableFile, decode_text, mistaken, read_text


@pytest.mark.parametrize("newline", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]
)
def test_text_is_the_same_however_it_was_saved(encoding, newline):
    assert decode_text(f"Börse{newline}5 €".encode(encoding), "file") == "Börse\n5 €"


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        (gzip.compress(b"text", mtime=0), "this is a gzip archive, not text"),
        (b"some longer text\x00", "holds NUL bytes"),
        (b"abc\x9d", "line 1 is in another code page.*; save the file as UTF-8"),
    ],
)
def test_what_is_no_text_is_named(data, cause):
    with pytest.raises(UnreadableFile, match=f"^file: {cause}"):
        decode_text(data, "file")


def test_a_file_may_be_as_large_as_the_limit_and_no_larger(tmp_path):
    (path := tmp_path / "file").write_text("12345")
    assert read_text(path, 5) == "12345"
    with pytest.raises(UnreadableFile, match="larger than the limit of 4 bytes"):
        read_text(path, 4)


@pytest.mark.parametrize("name", ["absent", ".", "a\0b"])
def test_a_path_that_is_no_file_is_named(tmp_path, name):
    with pytest.raises(UnreadableFile, match=tmp_path.name):
        read_text(tmp_path / name, 5)


GERMAN = ["Münchener Rück", "Deutsche Börse", "Drägerwerk", "Österreichische Post", "Nestlé Süd"]
WESTERN = [
    *GERMAN,
    *["ÄÖÜäöüß", "Grüße", "€STR ETF", "€uro Stoxx", "in £m"],
    *["L\u2019Oréal", "Hermès", "Telefónica España", "Mærsk Ørsted", "Société Générale", "Škoda"],
    *["„Große Straße“ \u2013 5 €", "iShares® § 3", "São João", "Þórður", "STRAßE", "Città"],
]


@pytest.mark.parametrize(
    ("name", "encoding"),
    [(name, "cp1252") for name in WESTERN]
    + [(name, page) for name in GERMAN for page in ("cp850", "cp437", "mac_roman")],
)
def test_western_code_pages_are_told_apart_by_their_words(name, encoding):
    assert decode_text(f"isin;name\nX;{name}".encode(encoding), "file") == f"isin;name\nX;{name}"


@pytest.mark.parametrize(
    ("name", "encoding"),
    [
        ("ČEZ", "cp1250"),
        ("Komerční banka", "cp1250"),
        ("Łódź", "cp1250"),
        ("Spółka Śląsk", "iso8859_2"),
        ("Газпром", "cp1251"),
        ("Ελλάδα", "cp1253"),
        ("Şişecam", "cp1254"),
        ("トヨタ自動車", "shift_jis"),
        ("中国银行", "gbk"),
    ],
)
def test_another_code_page_is_refused_rather_than_read_with_wrong_letters(name, encoding):
    with pytest.raises(UnreadableFile, match=r"line 2 is in another code page.*save the file as"):
        decode_text(f"isin;name\nX;{name}".encode(encoding), "file")


def test_a_file_pasted_together_from_two_encodings_is_refused():
    with pytest.raises(UnreadableFile, match="'Börse' in UTF-8, which the rest of the file is not"):
        decode_text("Börse\n".encode() + "Rück".encode("cp1252"), "file")


def test_a_workbook_is_named_with_what_to_do():
    with zipfile.ZipFile(data := io.BytesIO(), "w") as archive:
        archive.writestr("[Content_Types].xml", "<Types/>")
        archive.writestr("xl/workbook.xml", "<workbook/>")
    with pytest.raises(UnreadableFile, match=r"an Excel workbook.*Save As, CSV UTF-8"):
        decode_text(data.getvalue(), "list.xlsx")


@pytest.mark.parametrize(
    ("text", "kind", "name"),
    [
        ("[DEFAULT]\nConnectionType=initiator", Kind.QUICKFIX_SETTINGS, "a QuickFIX client's"),
        ("<?xml version='1.0'?>\n<fix major='4'>", Kind.DICTIONARY, "a QuickFIX dictionary"),
        ("# Mine\n[[instruments]]\nisin = 'X'", Kind.CONFIGURATION, "a venue's configuration"),
        ("12:00 : 8=FIX.4.4\x019=5\x0135=0\x01", Kind.LOG, "a log of FIX messages"),
        ("Name;ISIN\nSAP;X", Kind.INSTRUMENTS, "a list of instruments"),
    ],
)
def test_a_text_file_of_the_wrong_kind_is_named(text, kind, name):
    other = Kind.LOG if kind is Kind.CONFIGURATION else Kind.CONFIGURATION
    assert mistaken(text, other).startswith(f"this is {name}")
    assert mistaken(text, kind) is None
