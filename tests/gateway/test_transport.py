"""Real sockets, on both event loops. The clients block, so they run in a thread."""

import asyncio
import shutil
import socket
import ssl
import subprocess

import pytest

from engine.basics.settings import ExchangeSettings
from gateway import transport
from gateway.clock import ClockSettings
from gateway.dialects.echo import EchoApplication
from gateway.session import SessionLimits, SessionSettings
from gateway.transport import listen, tls_context
from gateway.venue import Venue
from tests.support.fixclient import FixClient


@pytest.fixture(params=["asyncio", "uvloop"])
def serve(request):
    """Runs `client(listener)` against a venue with the echo sessions A and B."""
    new_loop = pytest.importorskip(request.param).new_event_loop

    async def serving(client, tls, limits):
        venue = Venue("XETR", ExchangeSettings(), ClockSettings(), limits=SessionLimits(**limits))
        for comp_id in "AB":
            venue.acceptor.add(SessionSettings(comp_id, "XETR"), EchoApplication)
        listener = await listen(venue.acceptor, venue, "127.0.0.1", 0, tls)
        loop, failures = asyncio.get_running_loop(), []
        loop.set_exception_handler(lambda _, context: failures.append(context))
        listener.on_loop = lambda coroutine: asyncio.run_coroutine_threadsafe(coroutine, loop)
        try:
            await asyncio.to_thread(client, listener)
        finally:
            await listener.close()
            venue.close()
        assert failures == []
        return venue.acceptor

    def serve(client, tls=None, **limits):
        with asyncio.Runner(loop_factory=new_loop) as runner:
            return runner.run(serving(client, tls, limits))

    return serve


@pytest.fixture(scope="module")
def pem(tmp_path_factory):
    if not shutil.which("openssl"):
        pytest.skip("making a certificate needs the openssl command")
    folder = tmp_path_factory.mktemp("tls")
    command = "openssl req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -days 2"
    command += " -subj /CN=localhost -addext subjectAltName=DNS:localhost -keyout key -out cert"
    subprocess.run(command.split(), cwd=folder, check=True, capture_output=True)
    return folder / "cert", folder / "key"


@pytest.fixture(params=["plain", "TLS"])
def contexts(request):
    """The venue's and the client's."""
    if request.param == "plain":
        return None, None
    pem = request.getfixturevalue("pem")
    return tls_context(*pem), ssl.create_default_context(cafile=pem[0])


def test_a_client_logs_on_bursts_and_logs_out(serve, contexts):
    def client(listener):
        with FixClient(listener.port, "A", tls=contexts[1]) as a:
            a.socket.sendall(b"".join(a.encode("D", {11: n, 58: "x" * 99}) for n in range(600)))
            assert [echo[11] for echo in a.logout()] == [str(n) for n in range(600)]

    assert serve(client, contexts[0]).sessions["A"].last_disconnect == "client_logout"


def test_rapid_reconnects_without_a_logout_are_all_accepted(serve, contexts):
    def client(listener):
        with FixClient(listener.port, "A", tls=contexts[1]) as a:
            for _ in range(20):
                a.send("D", "11=a")
                a.expect("D", "34=2")
                a.logon().check("A", "34=1|141=Y")

    assert not serve(client, contexts[0]).refused_logons


def test_our_logout_arrives_though_the_client_is_still_sending(serve, contexts):
    def client(listener):
        with FixClient(listener.port, "A", tls=contexts[1]) as a:
            a.socket.sendall(b"8=FIX.4.4\x019=300000\x0135=D\x0158=" + b"x" * 300_000)
            (logout,) = a.until_closed()
            logout.check("5", "58=BodyLength (9) is 300000; the limit is 262144 bytes")

    serve(client, contexts[0])


def test_a_client_that_stops_reading_is_dropped_while_another_is_served(serve, contexts):
    def client(listener):
        a, b = (FixClient(listener.port, name, tls=contexts[1]) for name in "AB")
        with a, b, pytest.raises((ConnectionError, ssl.SSLError)):
            for _ in range(2_000):
                a.send("D", {11: "a", 58: "x" * 50_000})
                b.request("D", "11=b")[0].check("D", "11=b")

    acceptor = serve(client, contexts[0], unsent_bytes=1 << 19)
    assert acceptor.sessions["A"].last_disconnect == "slow_reader"


def test_closing_logs_everyone_out_and_counts_the_answer(serve):
    def client(listener):
        with FixClient(listener.port, "A") as a:
            closing = listener.on_loop(listener.close())
            a.expect("5", "58=The venue is shutting down")
            a.send("5")
            assert a.until_closed() == []
        closing.result()

    session = serve(client, logout_seconds=60).sessions["A"]
    assert (session.last_disconnect, session.next_in) == ("shutdown", 3)


def test_a_connection_that_says_nothing_is_closed(serve, contexts):
    def client(listener):
        with socket.create_connection(("127.0.0.1", listener.port), 30) as idle:
            assert idle.recv(100) == b""

    acceptor = serve(client, contexts[0], logon_seconds=0.02)
    assert [refusal.reason for refusal in acceptor.refused_logons] == ["logon_timeout"]


def test_refused_clients_that_never_close_do_not_pile_up(serve, monkeypatch):
    monkeypatch.setattr(transport, "MAX_LINGERING", 3)
    monkeypatch.setattr(transport, "LINGER_SECONDS", 600)

    def client(listener):
        strangers = [FixClient(listener.port, "Z") for _ in range(10)]
        for stranger in strangers:
            stranger.send_logon()
            stranger.expect("5")
        with FixClient(listener.port, "A") as a:
            a.drain()
            assert len(listener.sockets) == 3 + 1
        for stranger in strangers:
            stranger.close()

    serve(client)


def test_a_plain_client_on_a_tls_port_is_named(serve, pem):
    def client(listener):
        plain = FixClient(listener.port, "A")
        plain.send_logon()
        while plain.socket.recv(100):
            pass
        plain.close()

    (refusal,) = serve(client, tls_context(*pem)).refused_logons
    assert (refusal.reason, refusal.cause) == ("tls_failed", "the client speaks plain FIX")
    assert refusal.accepted.startswith("TLS 1.2 or later")


def test_a_client_that_does_not_trust_the_certificate_is_named(serve, pem):
    def client(listener):
        with pytest.raises(ssl.SSLCertVerificationError):
            FixClient(listener.port, "A", tls=ssl.create_default_context()).connect()
        FixClient(listener.port, "B", tls=ssl.create_default_context(cafile=pem[0])).logon()

    (refusal,) = serve(client, tls_context(*pem), logout_seconds=0.01).refused_logons
    assert refusal.cause == "TLS failed: TLSV1_ALERT_UNKNOWN_CA"


def test_a_certificate_that_cannot_be_used_is_named(pem, tmp_path):
    with pytest.raises(ValueError, match="absent: no such file"):
        tls_context(pem[0], tmp_path / "absent")
    with pytest.raises(ValueError, match="cert: not a PEM certificate with its unencrypted"):
        tls_context(pem[0])
