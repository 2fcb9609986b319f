"""The compiled primitives against the plain ones, and both against plain arithmetic."""

import os
import re
from contextlib import suppress
from decimal import Decimal
from itertools import product

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from gateway.wire.primitives import plain
from tests.support.line import framed

compiled = None
with suppress(ImportError):
    from gateway.wire.primitives import compiled

seeded = settings(max_examples=200, derandomize=True, deadline=None)
pieces = st.sampled_from([b"\x01", b"=", b"0", b"9", b"\x0110=", b"8=FIX", b"\xff" * 150])
noise = st.lists(pieces | st.binary(max_size=6), max_size=5).map(b"".join)
text = noise.map(lambda value: value.replace(b"\x01", b"|").replace(b"=", b":") or b"x")
tags = st.sampled_from([1, 11, 256, 257, 1_999, 2_000, 999_999_999])
pairs = st.lists(st.tuples(tags, text), max_size=30)


@pytest.fixture(params=["plain", "compiled"], scope="module")
def form(request):
    if request.param == "compiled" and compiled is None:
        missing = pytest.fail if os.environ.get("FWBSIM_REQUIRE_ALL") else pytest.skip
        missing("the compiled primitives were not built")
    return {"plain": plain, "compiled": compiled}[request.param]


@seeded
@given(data=noise)
def test_the_checksum_is_the_sum_of_the_bytes(form, data):
    assert form.checksum(data) == sum(data) % 256


@seeded
@given(pairs=pairs)
def test_fields_come_back_as_written_and_the_first_of_a_tag_counts(form, pairs):
    numbers, values = [8], [b"FIX"]
    raw = b"junk" + b"".join(b"%d=%b\x01" % pair for pair in pairs)
    assert form.field_cutter({})(raw + b"1=a=b\x01", 4, numbers, values) == len(raw)
    assert list(zip(numbers, values, strict=True)) == [(8, b"FIX"), *pairs]
    expected = {tag: values[numbers.index(tag)] for tag in numbers}
    assert list(form.first_occurrences(numbers, values).items()) == list(expected.items())


@seeded
@given(number=st.integers(1, 10**16), header=noise, body=noise)
def test_a_frame_has_its_length_and_sum(form, number, header, body):
    content = b"35=AE\x0134=%d\x01%b%b" % (number, header, body)
    assert form.numbered_frame(b"FIX.4.4", b"AE", number, header, body) == framed(content)


@seeded
@given(before=noise, body=noise, after=noise)
def test_a_sound_frame_is_found_whole_and_within_the_limit_only(form, before, body, after):
    raw, size = framed(b"35=%b\x01" % body), len(body) + 4
    assert form.sound_frame(before + raw + after, len(before), size) == raw
    assert form.sound_frame(raw, 0, size - 1) is None
    assert not any(form.sound_frame(raw[:cut], 0, size) for cut in range(len(raw)))


@pytest.mark.parametrize("version", ["FIX", "FIX.4.4", "FIX" + "x" * 12, "FIX" + "x" * 13])
@pytest.mark.parametrize("length", ["", "0", "4", "5", "6", "005", "0" * 19 + "5", "0" * 20 + "5"])
@pytest.mark.parametrize("form", ["compiled"], indirect=True)
def test_both_forms_agree_on_each_damaged_byte(form, version, length):
    start = f"8={version}|9={length}|35=0|".replace("|", "\x01").encode()
    for place in range(len(start) + 1):
        for byte in (b"", b"\x01", b"9", b"=", b"9" * 19):
            changed = start[:place] + byte + start[place + 1 :]
            for total in (sum(changed), sum(start)):
                raw = changed + b"10=%03d\x01" % (total % 256)
                assert form.sound_frame(raw, 0, 99) == plain.sound_frame(raw, 0, 99), raw


def outcome(cut, raw):
    numbers, values = [], []
    return cut(raw, 0, numbers, values), numbers, values


FORMATS = {**{10 + each: each for each in plain.Format}, 2_500: frozenset({b"A", b"AB", b"=", b""})}
SAMPLES = [
    b"20161231-23:59:60.123456789012",
    b"20160101-00:00:00",
    b"20160930",
    b"9" * 20,
    b"9" * 20 + b"." + b"9" * 20,
    b"1.",
    b"AB",
    b"A",
]


@pytest.mark.parametrize("form", ["compiled"], indirect=True)
@pytest.mark.parametrize("tag", [*FORMATS, 1, 101, 999_999_999])
def test_both_forms_stop_at_the_same_fields(form, tag):
    cutters, taken = [each.field_cutter(FORMATS) for each in (plain, form)], 0
    for sample in SAMPLES:
        field = b"%d=%b\x01" % (tag, sample)
        for place, kept, byte in product(range(len(field) + 1), (0, 1), b"01234679.-:=/ A\x01\xff"):
            raw = field[:place] + bytes([byte]) + field[place + kept :]
            for each in (raw, field[:place] + field[place + 1 :], field[:place], field):
                outcomes = [outcome(cut, each) for cut in cutters]
                assert outcomes[0] == outcomes[1], each
                taken += bool(outcomes[0][0])
    assert taken


@pytest.mark.parametrize("digits, decimals", [(10, 8), (12, 0)])
def test_a_plain_decimal_is_scaled_and_anything_else_is_not(form, digits, decimals):
    parts = ["", "0", "7", "50", ".", "-", "e", " ", "_", "0" * 7, "9" * 8, "9" * 10]
    for text in map("".join, product(parts, repeat=4)):
        expected = None
        if re.fullmatch(rf"[0-9]{{1,{digits}}}(\.[0-9]{{0,{decimals}}}0*)?", text):
            expected = int(Decimal(text).scaleb(decimals))
        assert form.scaled_number(text.encode(), digits, decimals) == expected, text
    assert form.scaled_number(None, digits, decimals) is None


@seeded
@given(number=st.integers(-(10**9), 10**9), zeros=st.integers(0, 9))
def test_a_scaled_number_is_written_as_the_shortest_decimal(form, number, zeros):
    scaled = number * 10**zeros
    assert form.decimal_text(scaled) == f"{Decimal(scaled).scaleb(-8).normalize():f}".encode()


@seeded
@given(values=st.lists(noise | st.integers() | st.just(b"%d" * 1_000), max_size=9), gap=text)
def test_a_template_is_filled_in(form, values, gap):
    gap = gap.replace(b"%", b"")
    template = gap.join(b"%d" if isinstance(value, int) else b"%b" for value in values)
    written = [str(value).encode() if isinstance(value, int) else value for value in values]
    assert form.filled_in(template, tuple(values)) == gap.join(written)
    with pytest.raises(TypeError):
        form.filled_in(template + b"%b", tuple(values))
