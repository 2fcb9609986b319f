"""Log on to the demo (`fwbsim serve`), buy 100 SAP at the market, and print the fill."""

import socket
import sys
import time

import simplefix

line = socket.create_connection(("127.0.0.1", int(sys.argv[1]) if sys.argv[1:] else 9878))
logon = {35: "A", 34: 1, 98: 0, 108: 30, 141: "Y"}
order = {35: "D", 34: 2, 11: f"first-{time.time_ns()}", 55: "SAP", 54: 1, 38: 100, 40: 1}
for fields in (logon, order):
    message = simplefix.FixMessage()
    for tag, value in ({8: "FIX.4.4", 49: "BROKER1", 56: "XETR"} | fields).items():
        message.append_pair(tag, value)
    message.append_utc_timestamp(52, header=True)
    line.sendall(message.encode())

parser = simplefix.FixParser()
while data := line.recv(4096):
    parser.append_buffer(data)
    for reply in iter(parser.get_message, None):
        if reply.get(150) == b"F":
            print("Bought", reply.get(32).decode(), "SAP at", reply.get(31).decode())
            sys.exit()
        if reply.get(58):
            sys.exit(f"Refused: {reply.get(58).decode()}")
