"""Real QuickFIX as a client, with default validation.

    dictionaries = stock_dictionaries(shared, "FIX.4.4")        # or any QuickFIX XML files
    with QuickFixClient(port, "BROKER1", "FIX.4.4", dictionaries) as client:
        (report,) = client.send("D", "11=a|55=SAP|54=1|38=10|40=2|44=200|60=<now>")
        client.go_offline(); ...; missed = client.go_online()   # QuickFIX asks for the resend
    # Leaving the block asserts that QuickFIX has sent no Reject and no BusinessMessageReject.

`send` and `take` return the application messages and Rejects that QuickFIX has let through.
"""

import itertools
import queue
import tempfile
import threading
from functools import cache
from pathlib import Path

import pytest

from fix_specs.dictionary import Layout
from fix_specs.quickfix_xml import read_xml
from tests.support.fixclient import HEADER_TAGS, decode, pairs_of, timestamp
from tests.support.trading import Trader

quickfix = pytest.importorskip("quickfix", reason="QuickFIX has no wheel for this platform")

TIMEOUT = 60
_STOCK = {"FIX.4.2": ["FIX42"], "FIX.4.4": ["FIX44"], "FIXT.1.1": ["FIXT11", "FIX50SP2"]}
_qualifiers = itertools.count(1)


def stock_dictionaries(shared, begin_string):
    return [shared / "outside" / "quickfix" / f"{name}.xml" for name in _STOCK[begin_string]]


@cache
def read_dictionary(*paths):
    """QuickFIX itself takes seconds to read FIX50SP2.xml, so ours finds the groups to send."""
    return read_xml(paths)


def _fill(target, layout, pairs, in_group=False):
    """Move pairs into a message or a group entry, until one belongs elsewhere."""
    while pairs:
        tag, value = pairs[0]
        member = layout.members.get(tag)
        if in_group and (member is None or target.isSetField(tag)):
            return
        pairs.pop(0)
        if member and member.entry and int(value):
            order = quickfix.IntArray(len(member.entry.members) + 1)
            for place, inner in enumerate([*member.entry.members, 0]):
                order[place] = inner
            for _ in range(int(value)):
                entry = quickfix.Group(tag, member.entry.delimiter, order)
                _fill(entry, member.entry, pairs, in_group=True)
                target.addGroup(entry)
        else:
            target.setField(tag, timestamp() if value == "<now>" else str(value))


def _received(message):
    return decode(message.toString().encode("utf-8", "surrogateescape"))[0]


class _Application(quickfix.Application):
    def __init__(self, logon_fields):
        super().__init__()
        self.logon_fields = logon_fields
        self.inbox, self.rejects, self.admin = queue.SimpleQueue(), [], []
        self.online, self.offline = threading.Event(), threading.Event()

    def onCreate(self, session_id):
        self.session_id = session_id

    def onLogon(self, _):
        self.offline.clear()
        self.online.set()

    def onLogout(self, _):
        self.online.clear()
        self.offline.set()

    def toAdmin(self, message, _):
        msg_type = message.getHeader().getField(35)
        if msg_type == "A":
            for tag, value in pairs_of(self.logon_fields):
                message.setField(tag, str(value))
        elif msg_type == "3":
            self.rejects.append(_received(message))

    def toApp(self, message, _):
        if message.getHeader().getField(35) == "j":
            self.rejects.append(_received(message))

    def fromAdmin(self, message, _):
        received = _received(message)
        self.admin.append(received)
        if received.msg_type == "3" or (received.msg_type == "0" and 112 in received):
            self.inbox.put(received)

    def fromApp(self, message, _):
        self.inbox.put(_received(message))


class QuickFixClient(Trader):
    def __init__(self, port, sender, begin_string, dictionaries, logon_fields=(), settings=()):
        """`dictionaries` is one path, or for FIXT the transport's and the application's."""
        self.begin_string, self._dictionaries = begin_string, dictionaries
        self._application = _Application(logon_fields)
        self._tests = itertools.count(1)
        named = {"DataDictionary": dictionaries[0]}
        if begin_string == "FIXT.1.1":
            named = {
                "TransportDataDictionary": dictionaries[0],
                "AppDataDictionary": dictionaries[-1],
                "DefaultApplVerID": "FIX.5.0SP2",
            }
        self._keys = {
            "ConnectionType": "initiator",
            "BeginString": begin_string,
            "SenderCompID": sender,
            "TargetCompID": "XETR",
            "SessionQualifier": next(_qualifiers),  # QuickFIX knows sessions process-wide.
            "SocketConnectHost": "127.0.0.1",
            "SocketConnectPort": port,
            "SocketNodelay": "Y",
            "StartTime": "00:00:00",
            "EndTime": "00:00:00",
            "HeartBtInt": 30,
            "LogonTimeout": TIMEOUT,
            "LogoutTimeout": TIMEOUT,
            "ReconnectInterval": 1,
            **named,
            **dict(settings),
        }

    @property
    def rejects(self):
        """What QuickFIX has refused."""
        return self._application.rejects

    @property
    def admin(self):
        """Every session message that it has received."""
        return self._application.admin

    def __enter__(self):
        with tempfile.TemporaryDirectory() as folder:
            lines = "".join(f"{key}={value}\n" for key, value in self._keys.items())
            path = Path(folder, "client.cfg")
            path.write_text(f"[DEFAULT]\n{lines}[SESSION]\n")
            self._settings = quickfix.SessionSettings(str(path))
        self._store = quickfix.MemoryStoreFactory()
        self._initiator = quickfix.SocketInitiator(self._application, self._store, self._settings)
        self._session = quickfix.Session.lookupSession(self._application.session_id)
        self._initiator.start()
        if not self._application.online.wait(TIMEOUT):
            self._initiator.stop(True)
            raise AssertionError(f"no logon: {self.admin}")
        return self

    def __exit__(self, failure, *_):
        try:
            if failure is None and self._application.online.is_set():
                self.take()
        finally:
            self._initiator.stop(True)
            del self._initiator  # It must go before the application that it calls.
        assert failure or not self.rejects, f"QuickFIX refused: {self.rejects}"

    def go_offline(self):
        """Log out, and stay away."""
        self._session.logout()
        assert self._application.offline.wait(TIMEOUT), "no answer to the Logout"

    def go_online(self):
        """Log on again, and return what the resend brings."""
        self._session.logon()
        assert self._application.online.wait(TIMEOUT), f"no logon: {self.admin[-3:]}"
        return self.take()

    def post(self, msg_type, fields=()):
        """Send without waiting. Groups are found by the dictionary."""
        message, pairs = quickfix.Message(), [p for p in pairs_of(fields) if p[1] is not None]
        for tag, value in [(35, msg_type), *(pair for pair in pairs if pair[0] in HEADER_TAGS)]:
            message.getHeader().setField(tag, str(value))
        known = read_dictionary(*self._dictionaries).messages.get(msg_type.encode())
        body = [pair for pair in pairs if pair[0] not in HEADER_TAGS]
        _fill(message, known.body if known else Layout({}), body)
        assert quickfix.Session.sendToTarget(message, self._application.session_id)

    def send(self, msg_type, fields=()):
        self.post(msg_type, fields)
        return self.take()

    def take(self):
        """All that the venue has sent before it answers a TestRequest.

        After a reconnect, a gap fill may cover that or its answer, so it is repeated each second.
        """
        asked, messages = [self._test()], []
        while True:
            try:
                message = self._application.inbox.get(timeout=1)
            except queue.Empty:
                assert len(asked) < TIMEOUT, f"no answer to a TestRequest: {self.admin[-3:]}"
                asked.append(self._test())
                continue
            if message[112] in asked:
                return messages
            if message.msg_type != "0":
                messages.append(message)

    def _test(self):
        test_id = f"take-{next(self._tests)}"
        self.post("1", {112: test_id})
        return test_id
