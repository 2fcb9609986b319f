"""The `echo` application, which has no market: it sends back what a client sends."""

from fix_specs import Version, msg_types, tags
from gateway.session import Application, BusinessRejectReason, Session
from gateway.wire import Message, field, printable
from gateway.wire.parser import parser_for

REMEMBERED_ORDERS = 10_000
_COMPARED_BYTES = 256
_ECHOED = (msg_types.NewOrderSingle, msg_types.SecurityDefinition)


class EchoApplication(Application):
    """An order marked PossResend whose ClOrdID came earlier in this logon is not echoed again."""

    def __init__(self, session: Session) -> None:
        super().__init__(session)
        self._cl_ord_ids: dict[bytes, None] = {}

    def on_logon(self) -> None:
        self._cl_ord_ids.clear()

    def on_message(self, message: Message) -> None:
        if message.msg_type in _ECHOED:
            if message.msg_type != msg_types.NewOrderSingle or self._is_new(message):
                self.session.send(message.msg_type, self._echo(message))
        elif message.msg_type != msg_types.BusinessMessageReject:
            self._refuse(message)

    def _is_new(self, order: Message) -> bool:
        cl_ord_id = order.fields.get(tags.ClOrdID, b"")[:_COMPARED_BYTES]
        if cl_ord_id in self._cl_ord_ids:
            return order.fields.get(tags.PossResend) != b"Y"
        if len(self._cl_ord_ids) >= REMEMBERED_ORDERS:
            del self._cl_ord_ids[next(iter(self._cl_ord_ids))]
        self._cl_ord_ids[cl_ord_id] = None
        return True

    def _echo(self, message: Message) -> bytes:
        session, dictionary = self.session, self.session.dictionary
        envelope = dictionary.header.all_tags | dictionary.trailer.all_tags
        numbers, values, _ = parser_for(dictionary, session.strict).split(message.raw)
        pairs = zip(numbers, values, strict=True)
        body = b"".join(b"%d=%b\x01" % pair for pair in pairs if pair[0] not in envelope)
        poss_resend = field(tags.PossResend, message.fields.get(tags.PossResend))
        return session.reply_route(message) + poss_resend + body

    def _refuse(self, message: Message) -> None:
        # QuickFIX's acceptance scripts for FIXT expect the application version here.
        over_fixt = self.session.version is Version.FIX50SP2
        self.session.business_reject(
            message,
            BusinessRejectReason.UNSUPPORTED_MESSAGE_TYPE,
            f"the echo application returns 35=D and 35=d, not 35={printable(message.msg_type)}",
            fields=field(tags.DefaultApplVerID, b"9" if over_fixt else None),
        )
