"""The values of MsgType (35) that the bots use."""

Heartbeat = "0"
TestRequest = "1"
ResendRequest = "2"
Reject = "3"
SequenceReset = "4"
Logout = "5"
Logon = "A"

ADMIN = frozenset({Heartbeat, TestRequest, ResendRequest, Reject, SequenceReset, Logout, Logon})
