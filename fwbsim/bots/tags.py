"""The tags that the bots use. They cannot import `fix_specs`: a user may have one of that name."""

BeginSeqNo = 7
BeginString = 8
EndSeqNo = 16
MsgSeqNum = 34
MsgType = 35
NewSeqNo = 36
PossDupFlag = 43
SenderCompID = 49
SendingTime = 52
TargetCompID = 56
Text = 58
RawDataLength = 95
RawData = 96
EncryptMethod = 98
HeartBtInt = 108
TestReqID = 112
OrigSendingTime = 122
GapFillFlag = 123
ResetSeqNumFlag = 141
Password = 554
DefaultApplVerID = 1137
