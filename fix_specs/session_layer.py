"""The part of a dictionary that every application shares: header, trailer and admin messages."""

from functools import cache

from fix_specs.dictionary import Dictionary, Version
from fix_specs.notation import parse

SESSION_LAYER = """
header
    BeginString! BodyLength! MsgType! ApplVerID@5.0 ApplExtID@5.0 CstmApplVerID@5.0
    MsgSeqNum! SenderCompID! TargetCompID! SendingTime! PossDupFlag PossResend OrigSendingTime
    SenderSubID SenderLocationID TargetSubID TargetLocationID
    OnBehalfOfCompID OnBehalfOfSubID OnBehalfOfLocationID OnBehalfOfSendingTime@4.2
    DeliverToCompID DeliverToSubID DeliverToLocationID
    SecureDataLen SecureData XmlDataLen XmlData MessageEncoding LastMsgSeqNumProcessed
    NoHops@4.4+[ HopCompID HopSendingTime HopRefID ]
trailer  SignatureLength Signature CheckSum!

component FreeText  Text EncodedTextLen EncodedText

message 0 Heartbeat  TestReqID
message 1 TestRequest  TestReqID!
message 2 ResendRequest  BeginSeqNo! EndSeqNo!
message 3 Reject
    RefSeqNum! RefTagID RefMsgType RefApplVerID@5.0 RefApplExtID@5.0 RefCstmApplVerID@5.0
    SessionRejectReason FreeText
message 4 SequenceReset  GapFillFlag NewSeqNo!
message 5 Logout  SessionStatus@5.0 FreeText
message A Logon
    EncryptMethod! HeartBtInt! RawDataLength RawData ResetSeqNumFlag NextExpectedMsgSeqNum@4.4+
    MaxMessageSize NoMsgTypes[ RefMsgType MsgDirection ] TestMessageIndicator@4.4+
    Username Password DefaultApplVerID!@5.0 DefaultApplExtID@5.0 DefaultCstmApplVerID@5.0
    SessionStatus@5.0 FreeText@5.0
message j BusinessMessageReject
    RefSeqNum RefMsgType! BusinessRejectRefID BusinessRejectReason! FreeText

field EncryptMethod  0=NONE
field MsgDirection  S=SEND R=RECEIVE
field SessionRejectReason
    0=INVALID_TAG_NUMBER 1=REQUIRED_TAG_MISSING 2=TAG_NOT_DEFINED_FOR_THIS_MESSAGE_TYPE
    3=UNDEFINED_TAG 4=TAG_WITHOUT_VALUE 5=VALUE_INCORRECT 6=INCORRECT_DATA_FORMAT
    7=DECRYPTION_PROBLEM 8=SIGNATURE_PROBLEM 9=COMP_ID_PROBLEM 10=SENDING_TIME_ACCURACY_PROBLEM
    11=INVALID_MSG_TYPE 12=XML_VALIDATION_ERROR@4.4+ 13=TAG_APPEARS_MORE_THAN_ONCE@4.4+
    14=TAG_OUT_OF_ORDER@4.4+ 15=GROUP_FIELDS_OUT_OF_ORDER@4.4+ 16=INCORRECT_NUM_IN_GROUP@4.4+
    17=DELIMITER_IN_VALUE@4.4+ 18=UNSUPPORTED_APPLICATION_VERSION@5.0 99=OTHER@4.4+
field BusinessRejectReason
    0=OTHER 1=UNKNOWN_ID 2=UNKNOWN_SECURITY 3=UNSUPPORTED_MESSAGE_TYPE
    4=APPLICATION_NOT_AVAILABLE 5=CONDITIONALLY_REQUIRED_FIELD_MISSING 6=NOT_AUTHORIZED@4.4+
    7=DELIVER_TO_FIRM_NOT_AVAILABLE@4.4+ 8=THROTTLE_LIMIT_EXCEEDED@5.0
    18=INVALID_PRICE_INCREMENT@5.0
field SessionStatus
    0=ACTIVE 1=PASSWORD_CHANGED 2=PASSWORD_DUE_TO_EXPIRE 3=NEW_PASSWORD_REFUSED 4=LOGOUT_COMPLETE
    5=INVALID_USERNAME_OR_PASSWORD 6=ACCOUNT_LOCKED 7=LOGONS_NOT_ALLOWED 8=PASSWORD_EXPIRED
"""


@cache
def session_dictionary(version: Version) -> Dictionary:
    """A dictionary with no application message but BusinessMessageReject."""
    return parse(SESSION_LAYER, version)
