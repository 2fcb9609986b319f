"""A small blocking FIX client on simplefix, for any version.

    with FixClient(port, "BROKER1") as client:          # logs on with 141=Y
        client.send("D", "11=a|55=SAP|54=1|38=10|40=2|44=200|60=<now>")
        report = client.expect("8", "11=a|150=0")       # the very next message
        assert report[37]                               # values are str; None if absent
        assert client.drain() == []                     # all before a TestRequest's answer

Fields are a `|`-separated string, a dict, or (tag, value) pairs.
"""

import socket
import time

import simplefix

HEADER_TAGS = {34, 43, 49, 50, 52, 56, 57, 97, 115, 116, 122, 128, 129, 142, 143, 144, 145}


def timestamp(seconds=None):
    return time.strftime("%Y%m%d-%H:%M:%S", time.gmtime(seconds))


def pairs_of(fields):
    if isinstance(fields, str):
        fields = [part.split("=", 1) for part in fields.split("|") if part]
    elif isinstance(fields, dict):
        fields = fields.items()
    return [(int(tag), value) for tag, value in fields]


def encode(begin_string, msg_type, header, fields=(), now=None):
    """A whole frame. Header fields among `fields` join or replace those in `header`."""
    message = simplefix.FixMessage()
    message.append_pair(8, begin_string)
    message.append_pair(35, msg_type)
    pairs = [(tag, timestamp(now) if v == "<now>" else v) for tag, v in pairs_of(fields)]
    header = {**header, **{tag: value for tag, value in pairs if tag in HEADER_TAGS}}
    for tag, value in [*header.items(), *(pair for pair in pairs if pair[0] not in HEADER_TAGS)]:
        message.append_pair(tag, value)
    return message.encode()


class Received:
    """A message from the venue. `message[tag]` is the first value as text, or None."""

    def __init__(self, parsed):
        self.pairs = [(int(tag), value.decode("latin-1")) for tag, value in parsed.pairs]
        self.raw = parsed.encode(raw=True)
        assert self.raw == parsed.encode(), f"wrong BodyLength or CheckSum in {self}"
        self.msg_type = self[35]

    def __getitem__(self, tag):
        return next((value for found, value in self.pairs if found == tag), None)

    def __contains__(self, tag):
        return self[tag] is not None

    def __repr__(self):
        return "|".join(f"{tag}={value}" for tag, value in self.pairs)

    def all(self, tag):
        return [value for found, value in self.pairs if found == tag]

    def entries(self, delimiter):
        """A dict for each run of fields that opens with `delimiter`; the last runs to the end."""
        entries = []
        for tag, value in self.pairs[:-1]:
            if tag == delimiter:
                entries.append({})
            if entries:
                entries[-1].setdefault(tag, value)
        return entries

    def has(self, fields):
        """Whether every field is there with this value; a value of None means absent."""
        return all(
            tag not in self if value is None else (tag, str(value)) in self.pairs
            for tag, value in pairs_of(fields)
        )

    def check(self, msg_type, fields=()):
        assert self.msg_type == msg_type and self.has(fields), (
            f"expected 35={msg_type} with {fields or 'any fields'}, got {self}"
        )
        return self


def decode(data):
    """Every message in `data`."""
    parser, messages = simplefix.FixParser(), []
    for start in range(0, len(data), 2048):  # simplefix is slow on a long buffer
        parser.append_buffer(data[start : start + 2048])
        messages += map(Received, iter(parser.get_message, None))
    return messages


class FixClient:
    """Answers the venue's TestRequests and hides its plain heartbeats, and no more."""

    def __init__(
        self,
        port,
        sender,
        target="XETR",
        begin_string="FIX.4.4",
        *,
        password=None,
        heartbeat=30,
        logon_fields=(),
        tls=None,
        timeout=10,
    ):
        self.port, self.sender, self.target = port, sender, target
        self.begin_string, self.password, self.heartbeat = begin_string, password, heartbeat
        self.logon_fields, self.tls, self.timeout = logon_fields, tls, timeout
        self.next_out = 1
        self.next_in = 1
        """One more than the highest number received."""
        self.socket = None

    def __enter__(self):
        if self.socket is None:
            self.logon()
        return self

    def __exit__(self, *_):
        self.close()

    def connect(self):
        self.close()
        self.socket = socket.create_connection(("127.0.0.1", self.port), self.timeout)
        self.socket.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        if self.tls:
            self.socket = self.tls.wrap_socket(self.socket, server_hostname="localhost")
        self._parser = simplefix.FixParser()

    def close(self):
        """Drop the line, without a Logout."""
        if self.socket:
            self.socket.close()
            self.socket = None

    def send_logon(self, fields=(), reset=True):
        """Connect and send a Logon, without waiting for the answer."""
        self.connect()
        if reset:
            self.next_out = self.next_in = 1
        logon = {
            98: 0,
            108: self.heartbeat,
            141: "Y" if reset else None,
            554: self.password,
            1137: 9 if self.begin_string == "FIXT.1.1" else None,
        }
        self.send("A", {**logon, **dict(pairs_of(self.logon_fields)), **dict(pairs_of(fields))})

    def logon(self, fields=(), reset=True):
        self.send_logon(fields, reset)
        return self.expect("A")

    def reconnect(self, port=None):
        """Log on again with the numbers kept, and return the messages missed, by resend.

        If the venue has missed any of ours, they are gap-filled.
        """
        self.port = port or self.port
        missed_from = self.next_in
        logon_number = int(self.logon(reset=False)[34])
        if logon_number > missed_from:
            self.send("2", {7: missed_from, 16: logon_number - 1})
        test_id, missed = self._test(), []
        while not (message := self._next()).has({35: "0", 112: test_id}):
            if message.msg_type == "2":
                self.send("4", {34: message[7], 43: "Y", 122: "<now>", 123: "Y", 36: self.next_out})
                test_id = self._test()
            elif message.msg_type not in ("0", "4"):
                missed.append(message)
        return missed

    def logout(self):
        """Log out, wait for the venue to close, and return what came before its Logout."""
        self.send("5")
        *before, answer = self.until_closed()
        answer.check("5")
        return before

    def encode(self, msg_type, fields=()):
        """The next message as bytes. It takes a number, unless `fields` has its own 34."""
        header = {34: self.next_out, 49: self.sender, 52: timestamp(), 56: self.target}
        self.next_out += 34 not in dict(pairs_of(fields))
        return encode(self.begin_string, msg_type, header, fields)

    def send(self, msg_type, fields=()):
        self.socket.sendall(self.encode(msg_type, fields))

    def receive(self):
        """The next message, or None once the venue has closed the connection."""
        while True:
            while (parsed := self._parser.get_message()) is None:
                try:
                    data = self.socket.recv(2048)
                except ConnectionError:
                    data = b""
                if not data:
                    return None
                self._parser.append_buffer(data)
            message = Received(parsed)
            self.next_in = max(self.next_in, int(message[34]) + 1)
            if message.msg_type == "1":
                self.send("0", {112: message[112]})
            elif message.msg_type != "0" or 112 in message:
                return message

    def expect(self, msg_type, fields=()):
        """The next message, which must be of this type and have these fields."""
        return self._next().check(msg_type, fields)

    def wait_for(self, msg_type, fields=()):
        """Skip messages until one of this type has these fields."""
        while True:
            message = self._next()
            if message.msg_type == msg_type and message.has(fields):
                return message

    def drain(self):
        """Everything the venue sends before it answers a TestRequest."""
        test_id, messages = self._test(), []
        while not (message := self._next()).has({35: "0", 112: test_id}):
            messages.append(message)
        return messages

    def request(self, msg_type, fields=()):
        """Send a message and return everything that follows."""
        self.send(msg_type, fields)
        return self.drain()

    def until_closed(self):
        messages = list(iter(self.receive, None))
        self.close()
        return messages

    def _test(self):
        test_id = f"drain-{self.next_out}"
        self.send("1", {112: test_id})
        return test_id

    def _next(self):
        message = self.receive()
        assert message is not None, "the venue closed the connection"
        return message
