"""What FIX 4.2, 4.4 and 5.0 SP2 demand of a client's messages.

The venue's own dictionaries are generous, so they cannot say this. What the `standard` dialect
takes in every version is lawful too, and so is all of the t7 dialect's dictionary there.
"""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache
from typing import Final, NamedTuple

from fix_specs import Dictionary, Version, tags
from fix_specs.dictionary import Field, Layout
from fix_specs.field_types import usual_type
from fix_specs.standard import standard_dictionary
from fix_specs.t7 import Release, t7_dictionary
from gateway.grading.findings.checks import Weight
from gateway.wire.formats import type_pattern

# In all of these tables a|b is one of the two, 1-9 is a range, and @ keeps a word to a version,
# to it and later ones (+), or to it and earlier ones (-).

# With ! no venue could act on the message without the field.
_INSTRUMENT: Final = "Symbol|SecurityID|SecurityAltID"
_ORDER: Final = (
    f"ClOrdID! {_INSTRUMENT}! Side! OrdType! OrderQty|CashOrderQty|OrderPercent! TransactTime "
    "HandlInst@4.2 Symbol@4.2"
)
_REQUIRED: Final = {
    b"": "SenderCompID! TargetCompID! SendingTime!",
    b"1": "TestReqID!",
    b"2": "BeginSeqNo! EndSeqNo!",
    b"3": "RefSeqNum!",
    b"4": "NewSeqNo!",
    b"A": "EncryptMethod! HeartBtInt! DefaultApplVerID!@5.0",
    b"j": "RefMsgType! BusinessRejectReason!",
    b"D": _ORDER,
    b"G": f"{_ORDER} OrigClOrdID|OrderID! OrigClOrdID@4.4-",
    b"F": f"ClOrdID! OrigClOrdID|OrderID! OrigClOrdID@4.4- {_INSTRUMENT} Symbol@4.2 Side "
    "TransactTime OrderQty|CashOrderQty|OrderPercent@4.4-",
    b"H": f"ClOrdID|OrderID! ClOrdID@4.4- {_INSTRUMENT} Symbol@4.2 Side",
    b"q": "ClOrdID! MassCancelRequestType! TransactTime",
    b"AF": "MassStatusReqID! MassStatusReqType!",
    b"S": f"QuoteID! {_INSTRUMENT}! Symbol@4.2",
    b"i": "QuoteID! NoQuoteSets QuoteSetID TotNoQuoteEntries NoQuoteEntries QuoteEntryID "
    "UnderlyingSymbol@4.2",
    b"Z": "QuoteCancelType QuoteID@4.4-",
    b"a": f"{_INSTRUMENT}@4.4- Symbol@4.2",
    b"R": f"QuoteReqID! {_INSTRUMENT}! NoRelatedSym Symbol@4.2",
    b"V": "MDReqID! SubscriptionRequestType! MarketDepth NoMDEntryTypes NoRelatedSym Symbol@4.2",
    b"x": "SecurityReqID! SecurityListRequestType",
    b"c": "SecurityReqID! SecurityRequestType",
    b"e": f"SecurityStatusReqID! {_INSTRUMENT}! Symbol@4.2 SubscriptionRequestType",
    b"g": "TradSesReqID! SubscriptionRequestType",
    b"BE": "UserRequestID! UserRequestType! Username!",
}
# Where a field has this value, or with * any, these are required too.
_ORDER_CONDITIONS: Final = {
    "OrdType=2": "Price!",
    "OrdType=4": "Price! StopPx!",
    "TimeInForce=6": "ExpireDate|ExpireTime!",
    "SettlType=6": "SettlDate",
}
_CONDITIONS: Final = {
    b"": {"SecurityID=*": "SecurityIDSource", "EncodedText=*": "EncodedTextLen"},
    b"D": _ORDER_CONDITIONS,
    b"G": _ORDER_CONDITIONS,
    b"V": {"SubscriptionRequestType=1": "MDUpdateType"},
    b"q": {"MassCancelRequestType=1": f"{_INSTRUMENT}!"},
    b"AF": {"MassStatusReqType=1": f"{_INSTRUMENT}!"},
    b"Z": {"QuoteCancelType=1": f"{_INSTRUMENT}!"},
}

# Parties keep to the latest version, since MiFID II brought its values into the older ones.
_VALUES: Final = {
    "HandlInst": "1-3",
    "SecurityIDSource": "1-9 A-J@4.4+ K-Y@5.0",
    "Side!": "1-9 A-G@4.4+ H@5.0",
    "OrdType!": "1-9 A-I P J-M@4.4+ Q-S@5.0",
    "TimeInForce!": "0-6 7@4.4+ 8-9@5.0 A-C@5.0",
    "ExecInst": "0-9 A-G I L-P R-W H-Z@4.4+ a-e@4.4+ f-z@5.0",
    "Rule80A!": "A-U W-Z",
    "OrderCapacity!": "A G I P R W M@5.0",
    "OrderRestrictions": "1-9 A B-I@5.0",
    "PartyIDSource": "1-9 A-U",
    "PartyRole": "1-127",
    "AccountType": "1-4 6-8 9-13@5.0",
    "CustOrderCapacity": "1-4 5@5.0",
    "CustomerOrFirm": "0 1",
    "PositionEffect": "C O F@4.4+ R@4.4+ D@5.0 N@5.0",
    "CommType": "1-3 4-6@4.4+ 7-8@5.0",
    "QtyType": "0 1 2@5.0",
    "MassCancelRequestType!": "1-7 8-9@5.0 A-C@5.0",
    "MassStatusReqType!": "1-8 9-10@5.0",
    "QuoteCancelType!": "1-4 5-8@5.0",
    "QuoteResponseLevel": "0-2 3@5.0",
    "QuoteType!": "0-3 4@5.0",
    "QuoteRequestType": "1 2 3@5.0",
    "SubscriptionRequestType!": "0-2",
    "MDUpdateType!": "0 1",
    "MDEntryType!": "0-9 A-C@4.4+ D-Z@5.0 a-i@5.0 t@5.0",
    "SecurityListRequestType!": "0-4 5@5.0",
    "SecurityRequestType": "0-3 4-9@5.0",
    "EncryptMethod!": "0-6",
    "SettlType@4.4-": "0-9",
    "SecurityType@4.4-": """? ABS AMENDED AN BA BN BOX BRADY BRIDGE BUYSELL CB CD CL CMBS CMO COFO
        COFP CORP CP CPP CS DEFLTED DINP DN DUAL ETF EUCD EUCORP EUCP EUSOV EUSUPRA FAC FADN FHA FHL
        FN FOR FORWARD FUT GN GO GOVT IET LOFC LQN MATURED MBS MF MIO MLEG MPO MPP MPT MT MTN MUNI
        NONE ONITE OPT PEF PFAND PN PS PZFJ RAN REPLACD REPO RETIRED REV RP RVLV RVLVTRM RVRP
        SECLOAN SECPLEDGE SL SPCLA SPCLO SPCLT STN STRUCT SUPRA SWING TAN TAXA TBA TBILL TBOND TCAL
        TD TECP TERM TINT TIPS TNOTE TPRN TRAN UST USTB VRDN WAR WITHDRN XCN XLINKD YANK YCD ZOO""",
}

# The tags of FIX 4.4 and before that some version has in these messages. Later ones are not
# judged, since extension packs go on adding them.
_LAST_TAG: Final = 956
_ANY_REQUEST: Final = """22 48 55 65 106 107 167 200-202 206 207 223-228 231 239-247 255 256 305-313
    315-318 348-351 362-365 435 436 447 448 452-463 470-472 523 541-543 592-595 667 691 711 762 763
    788 802 803 810 864-868 873-879 882-889 898 913-919 941 947"""
_ORDER_TAGS: Final = """1 11-13 15 18 21 38 40 44 54 58-60 63 64 70 75 77-80 99 100 110 111 114 120
    121 126 152 168 192 193 203 209-211 218 220-222 229 232-236 336 354 355 376 377 386 388 389 423
    427 432 467-469 479-481 494 497 513 516 522 524-526 528 529 538 539 544 545 581-583 589-591 625
    635 640 660-663 696-699 701 736 761 768-771 775 804 805 835-838 840-844 846-849 854
    76@4.2 204-205@4.2 439-440@4.2"""
_OWN_TAGS: Final = {
    b"D": f"{_ORDER_TAGS} 23 81 117 140 797",
    b"G": f"{_ORDER_TAGS} 37 41 66 586",
    b"F": "1 11 37 38 41 54 58 60 66 152 354 355 376 377 468 469 516 526 581 583 586 660 "
    "100@5.0 76@4.2 205@4.2",
    b"H": "1 11 37 54 526 583 660 790 76@4.2 109@4.2 205@4.2",
    b"q": "11 54 58 60 336 354 355 526 530 625",
    b"AF": "1 54 336 584 585 625 660",
}
_IN_GROUPS: Final = """79 80 209 233 234 241-247 256 305-313 315-318 336 362-365 435 436 447 448 452
    455-459 462 463 467 523-525 538 539 542 545 592-595 625 661 736 763 769-771 802-805 810 865-868
    877-879 882-889 941"""

# A count, then the members of an entry in their order. With ! each entry has it.
_GROUPS: Final = (
    "NoPartyIDs PartyID! PartyIDSource! PartyRole! NoPartySubIDs",
    "NoPartySubIDs PartySubID! PartySubIDType!",
    "NoSecurityAltID SecurityAltID! SecurityAltIDSource!",
    "NoTradingSessions TradingSessionID! TradingSessionSubID",
    "NoAllocs AllocAccount! AllocQty",
    "NoMDEntryTypes MDEntryType!",
)
_GROUPS_BY_TYPE: Final = {
    b"V": ("NoRelatedSym Symbol|SecurityID!",),
    b"R": ("NoRelatedSym Symbol|SecurityID!",),
    b"Z": ("NoQuoteEntries Symbol|SecurityID!",),
    b"i": ("NoQuoteSets QuoteSetID!", "NoQuoteEntries QuoteEntryID!"),
}

_FURTHER_FIELDS: Final = (
    Field(12, "Commission", "AMT"),
    Field(13, "CommType", "CHAR"),
    Field(63, "SettlType", "STRING"),
    Field(77, "PositionEffect", "CHAR"),
    Field(78, "NoAllocs", "NUMINGROUP"),
    Field(79, "AllocAccount", "STRING"),
    Field(80, "AllocQty", "QTY"),
    Field(114, "LocateReqd", "BOOLEAN"),
    Field(377, "SolicitedFlag", "BOOLEAN"),
    Field(516, "OrderPercent", "PERCENTAGE"),
    Field(582, "CustOrderCapacity", "INT"),
    Field(586, "OrigOrdModTime", "UTCTIMESTAMP"),
    Field(854, "QtyType", "INT"),
)
FIELDS: Final = {field.tag: field for field in _FURTHER_FIELDS} | {
    tag: Field(tag, name, usual_type(name))
    for name, tag in vars(tags).items()
    if isinstance(tag, int) and tag < 5_000  # Others may mean anything at another venue.
}
_TAGS: Final = {field.name: field.tag for field in (*_FURTHER_FIELDS, *FIELDS.values())}

_NUMBERS: Final = {Version.FIX42: "4.2", Version.FIX44: "4.4", Version.FIX50SP2: "5.0"}


def named(tag: int) -> str:
    return f"{FIELDS[tag].name} ({tag})" if tag in FIELDS else f"tag {tag}"


class Need(NamedTuple):
    any_of: tuple[int, ...]
    weight: Weight


class Group(NamedTuple):
    counter: int
    openers: tuple[int, ...]
    """The first, unless the message does without it."""
    members: tuple[int, ...]
    required: tuple[int, ...]


class Values(NamedTuple):
    allowed: frozenset[bytes]
    essential: bool


@dataclass(frozen=True)
class MessageRules:
    name: str
    needs: tuple[Need, ...]
    conditions: tuple[tuple[int, bytes, Need], ...]
    groups: tuple[Group, ...]
    read: frozenset[int]
    """The tags that the venue reads, and so validates."""
    single: frozenset[int]
    """Those that may stand only once."""
    foreign: frozenset[int]


class Specification:
    def __init__(self, version: Version, dictionary: Dictionary, *, t7: bool) -> None:
        self._number = _NUMBERS[version]
        self._dictionary = dictionary
        self._t7 = t7
        self.name = "the t7 dialect" if t7 else f"FIX {self._number}".replace("5.0", "5.0 SP2")
        self.header = dictionary.header.all_tags
        self.trailer = dictionary.trailer.all_tags
        self.fields = FIELDS | dict(dictionary.fields) if t7 else FIELDS
        self.formats = {tag: re.compile(type_pattern(field)) for tag, field in self.fields.items()}
        self.values = dict(self._values())
        self.plainly_valid = {
            tag: self.values[tag].allowed if tag in self.values else frozenset()
            for tag, field in self.fields.items()
            if tag in self.values or field.type not in ("STRING", "DATA")
        }
        """For each field that cannot hold just any text, the values that need no closer look."""
        types = dictionary.messages.keys() | (set() if t7 else _REQUIRED.keys() - {b""})
        self._messages = {msg_type: self._rules(msg_type) for msg_type in types | {b""}}

    def rules(self, msg_type: bytes) -> MessageRules:
        return self._messages.get(msg_type) or self._messages[b""]

    def _words(self, text: str) -> Iterator[str]:
        for word in text.split():
            word, _, mark = word.partition("@")
            number, ours = mark[:3], self._number
            if not mark or number == ours or mark[3:] == "-+"[ours > number]:
                first, dash, last = word.partition("-")
                if not dash:
                    yield word
                elif first.isdigit():
                    yield from map(str, range(int(first), int(last) + 1))
                else:
                    yield from map(chr, range(ord(first), ord(last) + 1))

    def _needs(self, text: str) -> list[Need]:
        return [
            Need(
                tuple(_TAGS[name] for name in word.rstrip("!").split("|")),
                Weight.FAILURE if word.endswith("!") else Weight.TOLERATED,
            )
            for word in self._words(text)
        ]

    def _values(self) -> Iterator[tuple[int, Values]]:
        ours = self._dictionary.fields
        if self._t7:  # Later releases add values, so the venue's Reject has the last word.
            yield from (
                (t, Values(frozenset(f.values), False)) for t, f in ours.items() if f.values
            )
            return
        for key, text in _VALUES.items():
            for (tag,), weight in self._needs(key):
                allowed = {word.encode() for word in self._words(text)}
                allowed.update(ours[tag].values if tag in ours else ())
                yield tag, Values(frozenset(allowed), weight is Weight.FAILURE)

    def _rules(self, msg_type: bytes) -> MessageRules:
        definition = self._dictionary.messages.get(msg_type)
        body = definition.body if definition else Layout({})
        read = body.all_tags | self.header | self.trailer
        single = {*body.members, *self._dictionary.header.members}
        needs = self._needs(_REQUIRED[b""])
        conditions = _CONDITIONS[b""] | _CONDITIONS.get(msg_type, {})
        foreign: set[int] = set()
        if self._t7:
            needs += [Need((tag,), Weight.FAILURE) for tag in body.required]
            foreign = set(range(1, _LAST_TAG + 1)) if definition else foreign
        elif msg_type:
            needs += self._needs(_REQUIRED.get(msg_type, ""))
            if msg_type in _OWN_TAGS:
                own = set(map(int, self._words(f"{_ANY_REQUEST} {_OWN_TAGS[msg_type]}")))
                single |= own - set(map(int, self._words(_IN_GROUPS)))
                foreign = set(range(1, _LAST_TAG + 1)) - own
        return MessageRules(
            definition.name if definition else "the message",
            tuple(needs),
            tuple(
                (_TAGS[when.split("=")[0]], when.split("=")[1].encode(), need)
                for when, text in conditions.items()
                for need in self._needs(text)
            ),
            tuple(map(self._group, (*_GROUPS, *_GROUPS_BY_TYPE.get(msg_type, ())))),
            read,
            frozenset(single),
            frozenset(foreign - read),
        )

    def _group(self, text: str) -> Group:
        count, opener, *others = self._needs(text)
        members = tuple(need.any_of[0] for need in others)
        required = tuple(need.any_of[0] for need in others if need.weight is Weight.FAILURE)
        return Group(count.any_of[0], opener.any_of, members, required)


_VERSIONS: Final = {version.begin_string.encode(): version for version in Version}


def specification(begin_string: bytes, *, t7: bool) -> Specification | None:
    """None for a version that we do not know."""
    version = _VERSIONS.get(begin_string)
    return version and _specification(version, t7 and version is Version.FIX44)


@cache
def _specification(version: Version, t7: bool) -> Specification:
    return Specification(
        version, t7_dictionary(Release.R14_1) if t7 else standard_dictionary(version), t7=t7
    )
