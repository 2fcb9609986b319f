"""Why a connection ended or a logon was refused."""

from enum import IntEnum, StrEnum


class DisconnectReason(StrEnum):
    CLIENT_LOGOUT = "client_logout"
    VENUE_LOGOUT = "venue_logout"
    CONNECTION_LOST = "connection_lost"
    HEARTBEAT_TIMEOUT = "heartbeat_timeout"
    SLOW_READER = "slow_reader"
    SEQ_NUM_TOO_LOW = "seq_num_too_low"
    SEQ_NUM_MISSING = "seq_num_missing"
    WRONG_BEGIN_STRING = "wrong_begin_string"
    WRONG_COMP_ID = "wrong_comp_id"
    WRONG_SENDING_TIME = "wrong_sending_time"
    MESSAGE_TOO_LARGE = "message_too_large"
    GARBLED = "garbled"
    THROTTLED = "throttled"
    NUMBERS_RESET = "numbers_reset"
    OPERATOR = "operator"
    FAULT = "fault"
    SHUTDOWN = "shutdown"
    STORE_FAILED = "store_failed"
    INTERNAL_ERROR = "internal_error"
    # Only before a logon:
    LOGON_TIMEOUT = "logon_timeout"
    TOO_MANY_CONNECTIONS = "too_many_connections"
    TLS_FAILED = "tls_failed"
    NOT_A_LOGON = "not_a_logon"
    INVALID_LOGON = "invalid_logon"
    UNKNOWN_COMP_ID = "unknown_comp_id"
    WRONG_PASSWORD = "wrong_password"
    ALREADY_LOGGED_ON = "already_logged_on"


class BusinessRejectReason(IntEnum):
    """The values of BusinessRejectReason (380) that we send, of those that FIX itself defines."""

    OTHER = 0
    UNKNOWN_ID = 1
    UNKNOWN_SECURITY = 2
    UNSUPPORTED_MESSAGE_TYPE = 3
    CONDITIONALLY_REQUIRED_FIELD_MISSING = 5
    NOT_AUTHORIZED = 6
    THROTTLE_LIMIT_EXCEEDED = 8


class LogonRefused(Exception):
    """`text` and `fields` go to the client in a Logout; `accepted` is for the operator alone."""

    def __init__(
        self,
        text: str,
        reason: DisconnectReason = DisconnectReason.INVALID_LOGON,
        *,
        accepted: str = "",
        fields: bytes = b"",
    ) -> None:
        super().__init__(text)
        self.text = text
        self.reason = reason
        self.accepted = accepted
        self.fields = fields
