"""The exchange's dictionaries of FIX LF, as files that QuickFIX loads.

The transcription of 14.1 is none as it stands: its root names no FIX version, its types are in
mixed case, and it has lost the Parties group, the components of the ExecutionReport and some
fields. Just those are put back from 13.1.
"""

from xml.etree import ElementTree


def exchange_dictionary(shared, release, folder):
    old_path = shared / "outside/deutsche-boerse/FIXLF44_Cash.xml"
    if release == "13.1":
        return old_path
    old = ElementTree.parse(old_path).getroot()
    new = ElementTree.parse(old_path.with_name("FIXLF44_Cash-14.1-transcribed.xml")).getroot()
    new.attrib = {"type": "FIX", "major": "4", "minor": "4"}
    _restore_components(old, new)
    _restore_fields(old, new)
    for message in new.find("messages"):
        message.set("name", "".join(filter(str.isalnum, message.get("name"))))
    path = folder / "FIXLF44_Cash-14.1.xml"
    ElementTree.ElementTree(new).write(path)
    return path


def _restore_components(old, new):
    parties = old.find("components/component[@name='Parties']/group")
    for group in new.findall(".//group[@name='Parties']"):
        group.set("name", parties.get("name"))
        group.extend(parties)
    report, order = (new.find(f"messages/message[@msgtype='{code}']") for code in "8D")
    for name in ("NoPartyIDs", "Instrument", "PegInstructions", "MtchgInst", "DisplayInstruction"):
        part = order.find(f"*[@name='{name}']")
        optional = {"required": "N"} if name != "Instrument" else {}
        ElementTree.SubElement(report, part.tag, part.attrib | optional).extend(part)


def _restore_fields(old, new):
    fields = new.find("fields")
    numbers = {field.get("number") for field in fields}
    fields.extend(field for field in old.find("fields") if field.get("number") not in numbers)
    names = {field.get("name") for field in fields}
    for field in fields:
        field.set("type", field.get("type").upper())
    report = new.find("messages/message[@msgtype='8']")
    for member in report.findall("field"):
        if member.get("name") not in names:
            report.remove(member)
