import gzip

import pytest

from fix_specs.textfile import UnreadableFile, decode_text, read_text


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
        (b"abc\x81", "byte 3 is not valid cp1252; save the file as UTF-8"),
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
