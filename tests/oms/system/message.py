"""Tag=value on the wire."""

import re
from datetime import UTC, datetime, timedelta

SOH = "\x01"
_FRAME = re.compile(rb"8=[^\x01]+\x019=(\d+)\x01")


def stamp(digits=3, **offset):
    text = f"{datetime.now(UTC) + timedelta(**offset):%Y%m%d-%H:%M:%S.%f}"
    return text[: 18 + digits].rstrip(".")


class Message:
    def __init__(self, kind, *pairs):
        self.kind = kind
        self.pairs = []
        self.add(*pairs)

    def add(self, *pairs):
        self.pairs += [(tag, str(value)) for tag, value in pairs if value is not None]
        return self

    def __getitem__(self, tag):
        return next((value for found, value in self.pairs if found == tag), None)

    def __contains__(self, tag):
        return self[tag] is not None

    def __setitem__(self, tag, value):
        if tag in self:
            self.change(tag, lambda _: value)
        else:
            self.add((tag, value))

    def change(self, tag, how):
        self.pairs = [(t, str(how(value)) if t == tag else value) for t, value in self.pairs]

    def drop(self, *tags):
        self.pairs = [pair for pair in self.pairs if pair[0] not in tags]

    def copy(self):
        return Message(self.kind, *self.pairs)

    def entries(self, opener):
        found = []
        for tag, value in self.pairs:
            if tag == opener:
                found.append(Message(self.kind))
            if found:
                found[-1].add((tag, value))
        return found


def frame(begin_string, pairs, length=lambda body: len(body.encode()), total="{:03}".format):
    body = "".join(f"{tag}={value}{SOH}" for tag, value in pairs)
    start = f"8={begin_string}{SOH}9={length(body)}{SOH}{body}".encode()
    return start + f"10={total(sum(start) % 256)}{SOH}".encode()


def cut(buffer):
    """The first message, whether its CheckSum is right, and the rest. None if it is not whole."""
    head = _FRAME.match(buffer)
    if not head or len(buffer) < (end := head.end() + int(head[1])) + 7:
        return None
    fields = (field.split("=", 1) for field in buffer[head.end() : end - 1].decode().split(SOH))
    (_, kind), *pairs = ((int(tag), value) for tag, value in fields)
    sound = int(buffer[end + 3 : end + 6]) == sum(buffer[:end]) % 256
    return Message(kind, *pairs), sound, buffer[end + 7 :]
