import pytest

from gateway.wire import field, format_timestamp, parse_timestamp, printable
from gateway.wire.encoding import checksum

MORNING = 1_458_288_300  # date -u -d "2016-03-18 08:05:00" +%s


@pytest.mark.parametrize("byte", [b"\x7f", b"\xff"])
@pytest.mark.parametrize("length", [0, 255, 256, 257, 511, 512, 516, 70_000])
def test_the_checksum_is_the_plain_sum_at_every_length(byte, length):
    assert checksum(byte * length) == sum(byte * length) % 256


def test_text_cannot_start_another_field():
    assert field(58, "a\x0139=2") == b"58=a 39=2\x01"


@pytest.mark.parametrize(
    ("value", "written"), [(0, b"7=0\x01"), (None, b""), ("", b""), ("ö", b"7=\xc3\xb6\x01")]
)
def test_a_field_without_a_value_is_left_out(value, written):
    assert field(7, value) == written


def test_printable_is_short_ascii():
    assert printable(b"a\x01\x1b[\n\xf6" + b"x" * 99, 7) == "a|\\x1b[\\n\\xf6x..."


@pytest.mark.parametrize(("fraction", "written"), [(0, b".000"), (0.5, b".500"), (0.9999, b".999")])
def test_timestamps_are_written_with_milliseconds(fraction, written):
    assert format_timestamp(MORNING + fraction) == b"20160318-08:05:00" + written


@pytest.mark.parametrize("fraction", ["", ".250", ".250000", ".250000000"])
def test_timestamps_are_read_with_any_fraction(fraction):
    assert parse_timestamp(f"20160318-08:05:00{fraction}".encode()) == MORNING + float(
        "0" + fraction
    )


@pytest.mark.parametrize(
    "value",
    [
        b"",
        b"20160230-08:05:00",
        b"00000101-00:00:00",
        b"20160318-08:05",
        b"20160318-08:05:00.1e999",
    ],
)
def test_a_time_that_does_not_exist_is_none(value):
    assert parse_timestamp(value) is None
