"""The FIX session of an initiator."""

import asyncio
import contextlib
import time

from tests.oms.system.distortions import distort, encode
from tests.oms.system.message import Message, cut, stamp

VERSIONS = {"4.2": "FIX.4.2", "4.4": "FIX.4.4", "5.0": "FIXT.1.1", "t7": "FIX.4.4"}
SESSION_MESSAGES = set("01245A")


class Engine(asyncio.Protocol):
    def __init__(self, has, speaks, sender, target, interval):
        self.has, self.speaks, self.interval = has, speaks, interval
        self.sender, self.target = sender, target
        self.on_message = self.on_logon = lambda *_: None
        self.next_out = self.next_in = 1
        self.sent = {}
        self.transport = self.timer = None
        self.up, self.down = asyncio.Event(), asyncio.Event()
        self.down.set()
        self.last_test_id = self.last_gap = None

    # The line

    async def log_on(self, host, port, reset):
        with contextlib.suppress(TimeoutError):  # The step may be quicker than the line's end.
            await asyncio.wait_for(self.down.wait(), 2)
        self.close()
        await self.down.wait()
        reset = reset or self.has("resets_at_logon")
        if reset or self.has("forgets_numbers"):
            self.next_out, self.sent = 1, {}
            self.next_in = self.next_in if self.has("reset_keeps_inbound") else 1
        await asyncio.get_running_loop().create_connection(lambda: self, host, port)
        self.logon_stamp = stamp()
        logon = Message("A", (98, 0), (108, self.interval), (141, "Y" if reset else None))
        logon.add((789, self.next_in if self.has("next_expected") else None))
        logon.add((1137, 9 if self.speaks == "5.0" else None))
        if self.speaks == "t7":
            logon.add((1408, "13.1"), (1685, 0))
        self.send(logon)
        if self.has("logs_on_twice"):
            self.send(logon.copy())

    def log_out(self):
        if self.has("test_request_before_logout"):
            self.send(Message("1", (112, "last")))
        if self.has("closes_without_logout"):
            self.close()
        else:
            self.leaving = True
            self.send(Message("5"))

    def close(self):
        if self.transport:
            self.flush()
            self.transport.close()

    def connection_made(self, transport):
        self.transport, self.buffer, self.unsent, self.early = transport, b"", b"", {}
        self.asked_until = 0
        self.leaving = self.testing = False
        self.heard = self.spoke = time.monotonic()
        self.down.clear()
        self.tick()

    def connection_lost(self, error):
        self.transport = None
        self.timer.cancel()
        self.up.clear()
        self.down.set()

    def tick(self):
        now, has = time.monotonic(), self.has
        self.timer = asyncio.get_running_loop().call_later(self.interval / 10, self.tick)
        if not self.up.is_set():
            return
        due = self.interval / 4 if has("eager_heartbeats") else self.interval
        due *= 4 if has("slow_heartbeats") else 1
        if now - self.heard > 1.3 * self.interval and not (self.testing or has("no_test_request")):
            self.testing = True
            self.send(Message("1", (112, f"idle{self.next_out}")))
        elif now - self.spoke >= due and not has("no_heartbeats"):
            self.send(Message("0", (112, self.last_test_id if has("stale_test_req_id") else None)))

    # Sending

    def send(self, body):
        self.next_out += body.kind == "D" and self.has("skips_numbers")
        self.next_out -= body.kind == "F" and self.has("repeats_number")
        header = self.header(self.next_out)
        header.add((97, body[97]))
        body.drop(97)
        distort(self.has, header, body)
        self.sent[self.next_out] = header, body
        self.next_out += 1
        self.write(header, body)
        return self.next_out - 1

    def header(self, number):
        digits = 0 if self.has("whole_seconds") else 6 if self.has("microseconds") else 3
        now = stamp(digits, seconds=-20 * self.has("clock_behind"))
        now = self.logon_stamp if self.has("frozen_sending_time") else now
        return Message("", (49, self.sender), (56, self.target), (34, number), (52, now))

    def write(self, header, body):
        if self.transport:
            self.spoke = time.monotonic()
            if not self.unsent:
                asyncio.get_running_loop().call_soon(self.flush, self.has("split_writes"))
            self.unsent += encode(self.has, VERSIONS[self.speaks], header, body)

    def flush(self, in_pieces=False):
        size = 37 if in_pieces else len(self.unsent)
        piece, self.unsent = self.unsent[:size], self.unsent[size:]
        if self.transport and not self.transport.is_closing():
            self.transport.write(piece)
            if self.unsent:
                asyncio.get_running_loop().call_soon(self.flush, True)

    # Receiving

    def data_received(self, data):
        self.buffer += data
        while not self.transport.is_closing() and (found := cut(self.buffer)):
            message, sound, self.buffer = found
            if sound or self.has("accepts_garbled"):
                self.heard, self.testing = time.monotonic(), False
                self.receive(message)

    def receive(self, message):
        number = int(message[34])
        if message.kind == "4" and message[123] != "Y":
            self.next_in = number + 1 if self.has("ignores_sequence_reset") else int(message[36])
        elif number < self.next_in:
            self.too_low(message)
        elif number > self.next_in and not self.overlooks_gap(message):
            self.too_high(message, number)
        else:
            filled = message.kind == "4" and not self.has("ignores_gap_fill")
            self.next_in = int(message[36]) if filled else number + 1
            self.handle(message)
        while self.next_in in self.early:
            message, self.next_in = self.early.pop(self.next_in), self.next_in + 1
            if message and not (message.kind in "8X" and self.has("loses_early_messages")):
                self.handle(message)
        if self.has("chunked_resend_requests") and self.early and self.next_in > self.asked_until:
            self.ask_for_gap(min(self.early))

    def overlooks_gap(self, message):
        return self.has("ignores_gap") or (message.kind == "A" and self.has("ignores_gap_at_logon"))

    def too_low(self, message):
        if message[43] == "Y":
            if message.kind == "4":  # A gap fill may begin before the gap, and reach into it.
                self.next_in = max(self.next_in, int(message[36]))
            if self.has("counts_poss_dup") and message.kind == "8":
                self.on_message(message)
        elif not self.has("accepts_low_number"):
            self.send(Message("5", (58, f"MsgSeqNum too low, expecting {self.next_in}")))
            self.close()

    def too_high(self, message, number):
        at_once = message.kind in ("A", "2", "5")
        self.early[number] = None if at_once else message
        if message.kind == "A" and self.has("next_expected"):
            self.asked_until = number
        again = self.has("redundant_resend_requests")
        if (self.next_in > self.asked_until or again) and message.kind != "5":
            self.ask_for_gap(number)
        if at_once:
            self.handle(message)

    def ask_for_gap(self, number):
        has = self.has
        first = self.next_in = self.last_gap = self.next_in + has("gap_begin_late")
        self.asked_until = first if has("chunked_resend_requests") else number - 1
        last = (
            self.asked_until if has("closed_resend_range") or has("chunked_resend_requests") else 0
        )
        last = first - 1 if has("gap_end_before_begin") else last
        self.send(Message("2", (7, max(first - 2 * has("generous_resend_request"), 1)), (16, last)))

    def handle(self, message):
        has = self.has
        if message.kind == "A":
            self.logged_on()
        elif message.kind == "1" and not has("ignores_test_request"):
            self.last_test_id = message[112]
            self.send(Message("0", (112, "TEST" if has("wrong_test_req_id") else message[112])))
            if self.last_gap and has("resend_request_storm"):
                self.send(Message("2", (7, self.last_gap), (16, self.last_gap)))
        elif message.kind == "2" and not has("ignores_resend_request"):
            self.resend(int(message[7]), int(message[16]))
        elif message.kind == "5":
            if not (self.leaving or has("no_logout_answer")):
                self.send(Message("5"))
            self.close()
        elif message.kind == "8" and has("rejects_unknown_fields") and 527 in message:
            self.send(Message("3", (45, message[34]), (371, 527), (373, 2), (58, "Unknown tag")))
        elif message.kind not in SESSION_MESSAGES:
            self.on_message(message)

    def logged_on(self):
        self.up.set()
        if self.has("test_request_at_logon"):
            self.send(Message("1", (112, "first")))
        if self.has("heartbeat_at_logon"):
            self.send(Message("0"))
        if self.has("own_sequence_reset"):
            self.send(Message("4", (36, self.next_out + 100)))
            self.next_out += 99
        self.on_logon()

    # Resending

    def resend(self, first, last):
        has, highest = self.has, self.next_out - 1
        last = highest if not last or has("resend_beyond_range") else min(last, highest)
        first = max(first - has("resend_before_range"), 1)
        last -= has("resend_stops_short")
        if has("resend_hard_reset"):
            self.write(self.header(first), Message("4", (36, self.next_out)))
            return
        if has("resend_backwards"):
            for number in range(last, first - 1, -1):
                self.replay(number, number)
        else:
            self.replay(first, last)

    def replay(self, first, last):
        has, skipped = self.has, None
        for number in range(first, last + 1):
            header, body = self.sent.get(number, (None, Message("0")))
            again = body.kind not in SESSION_MESSAGES and not has("gap_fills_orders")
            again = again or (header and has("resend_admin_messages"))
            if skipped and (again or has("single_gap_fills")):
                self.fill(skipped, number)
                skipped = None
            if again:
                self.send_again(number, header, body.copy())
            else:
                skipped = skipped or number
        if skipped:
            self.fill(skipped, last + 1 + 5 * has("gap_fill_too_far"))

    def fill(self, number, new):
        header = self.header(self.next_out if self.has("gap_fill_new_number") else number)
        new -= self.has("gap_fill_one_short")
        if not self.has("gap_fill_without_poss_dup"):
            header.add((43, "Y"), (122, None if self.has("bare_gap_fills") else header[52]))
        self.write(header, Message("4", (123, "Y"), (36, new)))

    def send_again(self, number, original, body):
        has, header, now = self.has, original.copy(), self.header(number)[52]
        if has("resend_new_numbers"):
            self.send(body)
            return
        header[52] = original[52] if has("resend_old_sending_time") else now
        header[97 if has("resend_poss_resend") else 43] = (
            None if has("resend_without_poss_dup") else "Y"
        )
        if has("resend_new_cl_ord_id"):
            body.change(11, lambda name: f"{name}-R")
        if not has("resend_without_orig_time"):
            header[122] = now if has("resend_wrong_orig_time") else original[52]
        if has("resend_changed_price"):
            body.change(44, lambda price: float(price) + 1)
        if has("resend_new_transact_time"):
            body.change(60, lambda _: stamp(seconds=1))
        if has("resend_drops_field"):
            body.drop(1)
        if has("resend_reordered") and body.kind == "D" and 386 not in body:
            body.pairs.sort()
        self.write(header, body)
