"""Our codec and simplefix, on the same random messages."""

import simplefix
from hypothesis import given, settings
from hypothesis import strategies as st

from fix_specs import Version
from fix_specs.session_layer import session_dictionary
from gateway.wire.encoding import frame
from gateway.wire.fields import split_fields
from gateway.wire.parser import Parser
from gateway.wire.reader import Reader

HEADER = [(35, b"D"), (34, b"2"), (49, b"A"), (52, b"20160318-08:05:00"), (56, b"XETR")]
PARSERS = {version: Parser(session_dictionary(version), strict=False) for version in Version}

awkward = st.sampled_from(
    [b"=", b"\x01", b"\x0110=123\x01", b"8=FIX.4.4\x019=5\x01", b"\xff" * 200]
)
data = st.lists(awkward | st.binary(min_size=1, max_size=8), min_size=1, max_size=4).map(b"".join)
text = data.map(lambda value: value.replace(b"\x01", b"|"))


@st.composite
def messages(draw):
    pairs = list(HEADER)
    for tag in draw(st.lists(st.sampled_from([11, 55, 20_000]), max_size=3)):
        pairs.append((tag, draw(text)))
    for length_tag, data_tag in draw(
        st.sampled_from([(), (), ((95, 96),), ((354, 355), (90, 91))])
    ):
        value = draw(data)
        pairs += [(length_tag, b"%d" % len(value)), (data_tag, value)]
    return pairs


def theirs(version, pairs):
    message = simplefix.FixMessage()
    for tag, value in [(8, version.begin_string), *pairs]:
        message.append_pair(tag, value)
    return message.encode()


@settings(max_examples=150)
@given(st.sampled_from(Version), st.lists(messages(), min_size=1, max_size=4), st.integers(1, 900))
def test_we_write_the_same_bytes_and_read_the_same_fields(version, batch, piece_size):
    frames = [theirs(version, pairs) for pairs in batch]
    contents = [b"".join(b"%d=%b\x01" % pair for pair in pairs) for pairs in batch]
    assert [frame(version.begin_string.encode(), content) for content in contents] == frames

    stream, reader, ours = b"".join(frames), Reader(PARSERS[version]), []
    for start in range(0, len(stream), piece_size):
        reader.feed(stream[start : start + piece_size])
        ours += reader.messages()
    parser = simplefix.FixParser()
    parser.append_buffer(stream)
    assert [message.raw for message in ours] == frames
    for message in ours:
        pairs = [(int(tag), value) for tag, value in parser.get_message().pairs]
        numbers, values, _ = split_fields(message.raw)
        assert list(zip(numbers, values, strict=True)) == pairs
        assert (message.problem, message.fields) == (None, dict(reversed(pairs)))
