"""The client against the venue's session layer, over TCP, with the echo application behind it."""

import socket
import time
from decimal import Decimal

import pytest

from engine.basics.settings import ExchangeSettings
from fix_specs import msg_types as venue_msg_types
from fix_specs import tags as venue_tags
from fwbsim.bots import FixClient, LogonError, Message
from fwbsim.bots.fix import client as client_module
from fwbsim.bots.fix import msg_types, tags
from fwbsim.bots.fix import session as session_module
from fwbsim.bots.fix.message import MAX_MESSAGE_BYTES, Reader
from gateway.clock import ClockSettings
from gateway.dialects.echo import EchoApplication
from gateway.session import DisconnectReason, SessionSettings
from gateway.transport import listen
from gateway.venue import Venue
from tests.support.bots import until

pytestmark = pytest.mark.anyio

ORDER = {21: 1, 55: "SAP", 54: 1, 60: "20160318-09:05:00", 38: 100, 40: 1}


class EchoVenue:
    port = 0

    async def start(self, folder=None, **settings):
        self.venue = Venue("XETR", ExchangeSettings(), ClockSettings(), folder)
        acceptor = self.venue.acceptor
        self.session = acceptor.add(SessionSettings("ME", "XETR", **settings), EchoApplication)
        self.heard = []
        acceptor.taps.append(self._hear)
        self.listener = await listen(acceptor, self.venue, "127.0.0.1", self.port)
        self.port = self.listener.port

    def _hear(self, session, direction, frames, at):
        if direction.name == "IN":
            self.heard += Reader().feed(b"".join(frames))

    async def stop(self):
        await self.listener.close()
        self.venue.close()

    def client(self, kind=FixClient, **settings):
        return kind("ME", port=self.port, **settings)

    def news(self, *headlines):
        for headline in headlines:
            self.session.send(b"B", b"148=%b\x01" % headline.encode())
        self.venue.commit()

    def types(self):
        return "".join(message.type for message in self.heard)


@pytest.fixture
async def venue():
    venue = EchoVenue()
    await venue.start()
    yield venue
    await venue.stop()


async def received(client, tag):
    await client.ping()
    values = []
    try:
        while True:
            values.append((await client.receive(timeout=0))[tag])
    except TimeoutError:
        return values


def test_tags_and_message_types_are_those_of_the_venue():
    for name in filter(str.isalpha, dir(tags)):
        assert getattr(tags, name) == getattr(venue_tags, name)
    for name in set(filter(str.isalpha, dir(msg_types))) - {"ADMIN"}:
        assert getattr(msg_types, name).encode() == getattr(venue_msg_types, name)


@pytest.mark.parametrize("version", ["FIX.4.2", "FIX.4.4", "FIXT.1.1"])
async def test_logs_on_with_a_password_exchanges_a_message_and_logs_out(venue, version):
    await venue.stop()
    await venue.start(password="gehéim")
    async with venue.client(begin_string=version, password="gehéim", logon_fields={383: 9}) as me:
        me.send("D", {11: "Größe", **ORDER, 44: Decimal("2E+2")})
        echo = await me.receive("D")
    assert (echo[8], echo[11], echo[44]) == (version, "Größe", "200")
    assert venue.types() == "AD5"
    assert venue.heard[0][383] == "9"
    assert "gehéim" not in repr(venue.heard[0])


async def test_a_refused_logon_is_one_line_with_the_reason(venue):
    with pytest.raises(LogonError) as refusal:
        await FixClient("YOU", port=venue.port).start()
    assert str(refusal.value) == (
        f"127.0.0.1:{venue.port} refused the Logon of YOU: SenderCompID (49) 'YOU' is not known"
    )


async def test_a_venue_that_is_not_there_is_one_line():
    with socket.socket() as unused:
        unused.bind(("127.0.0.1", 0))
        with pytest.raises(LogonError, match="nothing listens there; is `fwbsim serve` running"):
            await FixClient("ME", port=unused.getsockname()[1]).start()


async def test_a_port_that_never_answers_is_given_up():
    with socket.create_server(("127.0.0.1", 0)) as mute:
        client = FixClient("ME", port=mute.getsockname()[1], logon_seconds=0.05)
        with pytest.raises(LogonError, match=r"no answer within 0\.05 seconds"):
            await client.start()


@pytest.mark.parametrize("fault", ["skip_numbers", "garble", "duplicate", "drop_line"])
async def test_each_message_arrives_once_and_in_order_despite_a_fault(venue, fault):
    async with venue.client() as me:
        session = venue.session
        {
            "skip_numbers": session.skip_numbers,
            "garble": session.faults.garble,
            "duplicate": session.faults.duplicate,
            "drop_line": lambda: session.disconnect(DisconnectReason.FAULT),
        }[fault]()
        venue.news("a", "b", "c")
        assert await received(me, 148) == ["a", "b", "c"]
    assert venue.types().count("2") == (fault != "duplicate")
    assert "3" not in venue.types()


async def test_what_exceeds_the_held_back_messages_comes_by_the_resend(venue, monkeypatch):
    monkeypatch.setattr(session_module, "MAX_KEPT", 2)
    async with venue.client() as me:
        venue.session.faults.garble()
        venue.news(*"abcdef")
        assert await received(me, 148) == list("abcdef")


async def test_a_repeated_number_without_poss_dup_ends_the_connection(venue):
    async with venue.client(reconnect=False) as me:
        venue.session.faults.duplicate(poss_dup=False)
        venue.news("a")
        await me.wait_closed()
        await until(lambda: venue.types() == "A5")
    assert venue.heard[-1][58] == "MsgSeqNum too low, expecting 3 but received 2"


async def test_what_the_venue_missed_is_resent_and_admin_messages_are_gap_filled(venue):
    async with venue.client() as me:
        me.write_bytes = lambda data: None
        me.send("D", {11: "lost", **ORDER})
        me.send_heartbeat()
        del me.write_bytes
        me.send("D", {11: "next", **ORDER})
        assert [(await me.receive())[11] for _ in "12"] == ["lost", "next"]
    again = [m for m in venue.heard if m.possible_duplicate]
    assert [(m.type, m.number, m.get(36)) for m in again] == [
        ("D", 2, ""),
        ("4", 3, "4"),
        ("D", 4, ""),
    ]
    assert all(m[122] <= m[52] for m in again)


async def test_a_ping_that_is_lost_in_a_gap_is_sent_again(venue):
    async with venue.client() as me:
        me.next_out += 3
        await me.ping()
    assert venue.types().count("1") == 2


async def test_only_the_latest_messages_are_kept_for_a_resend(venue, monkeypatch):
    monkeypatch.setattr(session_module, "MAX_KEPT", 2)
    async with venue.client() as me:
        me.write_bytes = lambda data: None
        for name in "abc":
            me.send("D", {11: name, **ORDER})
        del me.write_bytes
        assert await received(me, 11) == ["b", "c"]


async def test_messages_that_nobody_takes_are_dropped_with_one_warning(venue, monkeypatch, caplog):
    monkeypatch.setattr(client_module, "MAX_KEPT", 2)
    async with venue.client() as me:
        venue.news(*"abcd")
        assert await received(me, 148) == ["c", "d"]
    assert caplog.messages == ["2 messages wait for `receive`; the oldest are dropped"]


async def test_heartbeat_then_test_request_then_a_new_line_when_the_venue_is_silent(
    venue, monkeypatch
):
    class Clock:
        now = time.monotonic()
        monotonic = classmethod(lambda cls: cls.now)

    monkeypatch.setattr(session_module, "time", Clock)
    monkeypatch.setattr(client_module, "_TICK_SECONDS", 0.005)
    async with venue.client(heartbeat_seconds=30):
        venue.session.faults.go_silent()
        for seconds, heard in ((31, "A0"), (6, "A01"), (37, "A01A")):
            Clock.now += seconds
            await until(lambda heard=heard: venue.types().startswith(heard))


async def test_a_test_request_is_answered(venue):
    async with venue.client():
        venue.session.send(b"1", b"112=there?\x01")
        venue.venue.commit()
        await until(lambda: venue.types() == "A0")
    assert venue.heard[1][112] == "there?"


async def test_a_restarted_client_with_a_state_file_gets_what_it_missed(venue, tmp_path):
    async with venue.client(state_file=tmp_path / "me.json") as me:
        venue.news("seen")
        await me.receive()
    venue.news("missed")
    async with venue.client(state_file=tmp_path / "me.json") as me:
        assert await received(me, 148) == ["missed"]


async def test_a_restarted_client_without_one_starts_afresh_and_an_old_file_catches_up(
    venue, tmp_path
):
    async with venue.client(state_file=tmp_path / "me.json"):
        pass
    venue.news("missed")
    async with venue.client() as me:
        for name in "abc":
            me.send("D", {11: name, **ORDER})
        assert await received(me, 11) == list("abc")
    async with venue.client(state_file=tmp_path / "me.json") as me:
        assert await received(me, 11) == list("bc")


@pytest.mark.parametrize(
    "text", ["", "[1]", '{"session": "YOU->XETR", "next_in": 1, "next_out": 1}']
)
def test_a_foreign_state_file_is_refused_and_left_alone(tmp_path, text):
    (path := tmp_path / "me.json").write_text(text)
    with pytest.raises(ValueError, match=r"me\.json (is not a client's|belongs to YOU)"):
        FixClient("ME", state_file=path)
    assert path.read_text() == text


@pytest.mark.parametrize("stored", [True, False])
async def test_a_restarted_venue_never_gets_an_order_twice(venue, tmp_path, stored):
    folder = tmp_path if stored else None
    await venue.stop()
    await venue.start(folder)
    async with venue.client() as me:
        me.send("D", {11: "old", **ORDER})
        await me.receive()
        await venue.stop()
        await venue.start(folder)
        await me.ping()
        me.send("D", {11: "new", **ORDER})
        assert await received(me, 11) == ["new"]
    assert [m[11] for m in venue.heard if m.type == "D"] == ["new"]
    assert any(m.get(141) == "Y" for m in venue.heard) is not stored


async def test_an_error_in_a_handler_reaches_whoever_waits(venue):
    class Faulty(FixClient):
        def on_message(self, message):
            raise ZeroDivisionError

    me = venue.client(Faulty)
    await me.start()
    venue.news("a")
    with pytest.raises(ZeroDivisionError):
        await me.wait_closed()


async def test_a_value_that_would_break_the_message_is_refused_before_it_takes_a_number(venue):
    async with venue.client() as me:
        for value, error in (("a\x0154=2", ValueError), ("", ValueError), (0.1, TypeError)):
            with pytest.raises(error, match="tag 58"):
                me.send("D", {58: value})
        assert me.next_out == 2


async def test_a_venue_that_reads_nothing_is_dropped(venue, monkeypatch):
    monkeypatch.setattr(client_module, "MAX_UNSENT_BYTES", 1000)
    async with venue.client(reconnect=False) as me:
        me.write_bytes(bytes(30_000_000))
        with pytest.raises(ConnectionError, match="more than 1000 bytes unread"):
            await me.receive()


def test_the_reader_finds_whole_messages_among_garbage_byte_by_byte():
    good = Message({8: "FIX.4.4", 35: "B", 34: 1, 95: 3, 96: "a\x01b"}).encode()
    stream = b"noise" + good[:-2] + b"x\x01" + good + good.replace(b"9=", b"9=0", 1) + good
    reader = Reader()
    found = [m[96] for byte in stream for m in reader.feed(bytes([byte]))]
    assert found == ["a\x01b", "a\x01b"]


def test_a_message_above_the_limit_is_an_error_at_once():
    with pytest.raises(ConnectionError, match="at most"):
        list(Reader().feed(b"8=FIX.4.4\x019=%d\x01" % (MAX_MESSAGE_BYTES + 1)))


def test_a_group_is_split_at_its_first_tag():
    message = Message([(55, "SAP"), (268, 2), (269, 0), (270, 1), (269, 1), (270, 2)])
    assert [entry.pairs for entry in message.group(268)] == [
        [(269, "0"), (270, "1")],
        [(269, "1"), (270, "2")],
    ]
