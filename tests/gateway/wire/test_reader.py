import pytest

from fix_specs import Version
from fix_specs.session_layer import session_dictionary
from gateway.wire.message import BodyLengthOverstated, Garbled, RejectReason, TooLarge
from gateway.wire.parser import Parser
from gateway.wire.reader import MAX_BODY_BYTES, Reader
from tests.support.line import framed

HEADER = "34=2|49=A|52=20160318-08:05:00|56=XETR|"
GOOD = framed(f"35=1|{HEADER}112=good|")


def logout(fields):
    return framed(f"35=5|{HEADER}{fields}")


def with_length(raw, length):
    begin_string, _, rest = raw.split(b"\x01", 2)
    return b"%b\x019=%d\x01%b" % (begin_string, length, rest)


def new_reader(kind):
    if kind == "framing only":
        return Reader()
    return Reader(Parser(session_dictionary(Version.FIX44), strict=True))


def collect(reader, pieces):
    messages = []
    for piece in pieces:
        reader.feed(piece)
        messages += reader.messages()
    return messages


@pytest.fixture(params=["framing only", "validating"])
def read(request):
    """Reads whole, byte by byte, cut at every place, and with bytes trailing; all must agree."""

    def sound(messages):
        return [(m.raw, m.fields) for m in messages if not isinstance(m.problem, Garbled)]

    def read(data):
        whole = collect(new_reader(request.param), [data])
        assert b"".join(message.raw for message in whole) == data
        ways = [[bytes([byte]) for byte in data], [data + GOOD[:-1]]]
        ways += [[data[:cut], data[cut:]] for cut in range(1, len(data))]
        parser = new_reader(request.param).parser
        for pieces in ways:
            assert sound(collect(Reader(parser), pieces)) == sound(whole), pieces
        return whole

    return read


def test_messages_come_in_order_with_their_fields(read):
    first, second = read(logout("58=a=b|") + GOOD)
    assert (first.msg_type, first.fields[58], first.problem) == (b"5", b"a=b", None)
    assert (second.msg_type, second.fields[112], second.raw) == (b"1", b"good", GOOD)


@pytest.mark.parametrize("data", ["a|b", "|", "|10=123|", "x|10=001|8=FIX.4.4|9=5|35=0|10=163|"])
def test_a_data_field_is_read_by_its_length_whatever_it_holds(read, data):
    message, good = read(logout(f"354={len(data)}|355={data}|58=after|") + GOOD)
    assert message.problem is None
    assert message.fields[355] == data.replace("|", "\x01").encode()
    assert (message.fields[58], good.raw) == (b"after", GOOD)


@pytest.mark.parametrize("length", [2, 5, 9, 11, 999_999_999])
def test_a_length_tag_that_misses_the_end_of_its_data_fails_cleanly(read, length):
    message, good = read(logout(f"354={length}|355=abcd|") + GOOD)
    assert (message.problem.reason, message.problem.tag) == (RejectReason(6), 354)
    assert good.raw == GOOD


@pytest.mark.parametrize(
    "broken",
    [
        *(with_length(logout("58=x|"), length) for length in (0, 10, 48, 50, 55, 99_999)),
        with_length(logout("58=x|"), 49 + len(GOOD)),  # It ends where the next message does.
        with_length(logout("354=3|355=a|b|"), 9_999),
        logout("58=x|").replace(b"\x019=", b"\x019=-"),
        logout("58=x|").replace(b"58=x", b"58=y"),
        logout("58=x|")[:-4] + b"7\x01",
        logout("58=x|")[:30],
        framed(f"{HEADER}35=0|"),
        b"8=FIX.4.4\x01",
        b"8=8=FI",
        b"\r\n",
    ],
)
def test_the_good_message_behind_a_broken_one_is_found(read, broken):
    *garbage, good = read(broken + GOOD)
    assert garbage and all(isinstance(message.problem, Garbled) for message in garbage)
    assert (good.raw, good.problem) == (GOOD, None)


def test_an_overstated_body_length_is_named_without_waiting_for_more():
    (message,) = collect(Reader(), [with_length(logout("58=x|"), 500)])
    assert isinstance(message.problem, BodyLengthOverstated)
    assert str(message.problem) == "BodyLength (9) is 500, but the body has 49 bytes"


@pytest.mark.parametrize("text", ["Börse".encode("latin-1"), "Börse €".encode(), b"\xff" * 300])
def test_lengths_and_sums_count_bytes(read, text):
    (message,) = read(logout(f"58={text.decode('latin-1')}|"))
    assert (message.problem, message.fields[58]) == (None, text)


def test_a_message_above_the_limit_is_named_as_soon_as_its_length_is_known():
    (message,) = collect(Reader(), [b"8=FIX.4.4\x019=%d\x0135=" % (MAX_BODY_BYTES + 1)])
    assert isinstance(message.problem, TooLarge)
    assert str(message.problem) == "BodyLength (9) is 262145; the limit is 262144 bytes"


def test_a_message_at_the_limit_is_read():
    text = "x" * (MAX_BODY_BYTES - len(f"35=5|{HEADER}58=|"))
    (message,) = collect(new_reader("validating"), [logout(f"58={text}|")])
    assert (message.problem, len(message.fields[58])) == (None, len(text))


def test_a_caller_may_stop_at_any_message_and_go_on_later():
    reader = new_reader("validating")
    reader.feed(logout("58=1|") + logout("58=2|") + logout("58=3|")[:20])
    assert next(reader.messages()).fields[58] == b"1"
    rest = collect(reader, [logout("58=3|")[20:]])
    assert [message.fields[58] for message in rest] == [b"2", b"3"]
