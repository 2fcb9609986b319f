"""Dictionary XML: it is refused by name, or it can be written back and validates messages."""

from fix_specs import Version
from fix_specs.notation import parse
from fix_specs.quickfix_xml import read_xml, write_xml
from fix_specs.textfile import UnreadableFile
from fuzz._support import as_file
from gateway.wire.parser import Parser
from tests.support.line import framed

SMALL = """
header  BeginString! BodyLength! MsgType! MsgSeqNum! SenderCompID! TargetCompID! SendingTime!
trailer CheckSum!
message 0 H
message 1 T
message 2 R
message 3 J
message 4 S
message 5 O
message A L  HeartBtInt!
message D N  Side! NoPartyIDs[ PartyID NoPartySubIDs[ PartySubID ] ] RawDataLength RawData
field Side  1=BUY
"""
COMPONENT = """<components><component name="C"><field name="Side" required="Y" />
<group name="NoPartyIDs"><component name="E" /></group></component>
<component name="E"><field name="PartyID" /></component></components>"""
HEADER = "34=1|49=A|52=20160318-08:05:00|56=XETR|"
MESSAGES = ["35=A|{}98=0|108=30|", "35=D|{}54=1|453=1|448=x|802=1|523=y|", "35=D|{}95=1|96=||"]


def seeds() -> list[bytes]:
    plain, fixt = (write_xml(parse(SMALL, version)) for version in list(Version)[1:])
    nested = plain.replace("<components />", COMPONENT).replace(
        'msgcat="app">', 'msgcat="app"><component name="C" required="Y" />'
    )
    entity = '<?xml version="1.0"?><!DOCTYPE fix [<!ENTITY a "b">]>' + plain
    return [*(text.encode() for text in (plain, fixt, nested, entity)), plain.encode("utf-16")]


def run(data: bytes) -> None:
    try:
        dictionary = read_xml([as_file(data, "dictionary.xml")])
    except UnreadableFile:
        return
    again = read_xml([as_file(write_xml(dictionary).encode(), "again.xml")])
    assert again.messages.keys() == dictionary.messages.keys()
    parser = Parser(dictionary, strict=True)
    for message in MESSAGES:
        parser.parse(framed(message.format(HEADER), dictionary.version.begin_string))
