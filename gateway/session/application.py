"""What stands behind a session."""

from fix_specs import Dictionary, Version
from fix_specs.session_layer import session_dictionary
from gateway.session.reasons import BusinessRejectReason, DisconnectReason
from gateway.session.session import Session
from gateway.wire import Message, printable


class Application:
    """One instance serves one session, across its connections. Override what you need."""

    strict = False
    """Whether messages must follow `dictionary` to the letter."""

    takes_unknown_types = False
    """Whether, though strict, `on_message` gets a MsgType that the dictionary lacks, unchecked."""

    versions: tuple[Version, ...] = tuple(Version)
    """The versions in which a client may log on."""

    def __init__(self, session: Session) -> None:
        self.session = session

    def dictionary(self, version: Version) -> Dictionary:
        """The messages that we know. Return the same object each time: parsers are kept by it."""
        return session_dictionary(version)

    def vet_logon(self, logon: Message) -> bytes:
        """Raise LogonRefused, or return fields to add to our answer.

        Called last, on a Logon that has passed every check of the session layer. That layer adds
        SessionStatus 5 to the Logout for a wrong password wherever the dictionary has it.
        `dictionary` is asked again afterwards, so the Logon may choose it.
        """
        return b""

    def on_logon(self) -> None:
        """Our Logon is on its way; whatever is sent here follows it."""

    def read_ahead(self, run: list[Message]) -> None:
        """A chance to work out the `meaning` of several messages at once, which is faster.

        It must change nothing: they are not checked yet, and may never be delivered.
        """

    def on_message(self, message: Message) -> None:
        """A valid application message, in sequence. Its type may be one the dictionary lacks."""
        text = f"MsgType (35) {printable(message.msg_type)} is not served on this session"
        self.session.business_reject(message, BusinessRejectReason.UNSUPPORTED_MESSAGE_TYPE, text)

    def finish(self) -> None:
        """Send whatever `on_message` has put off in order to do it for many messages at once.

        Called after each run of them, before the session layer sends or anybody else acts.
        """

    def on_test_request(self) -> None:
        """Whatever is sent here goes before the Heartbeat that answers it."""

    def on_reject(self, reject: Message, rejected: bytes | None) -> None:
        """The client has sent a Reject. `rejected` is our frame that it names, if still stored."""

    def on_second_logon(self, peer: str) -> None:
        """While we are logged on, another connection has come with the right credentials.

        It is refused, whatever is done here.
        """

    def on_disconnect(self, reason: DisconnectReason) -> None:
        """A logged-on connection has ended.

        Never called from within `Session.disconnect`, but once the caller is done and before
        the next commit, so it may safely submit commands.
        """
