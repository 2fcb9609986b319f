"""FIX logs: each is refused by name, or graded.

A line that starts with `>` (the client's) or `<` is given its header and a sound frame, since
chance would hardly ever leave a CheckSum right.
"""

import io
from itertools import count

from fix_specs.textfile import UnreadableFile
from gateway.grading.offline import grade_logs
from tests.support.line import framed

DAY = b"""\
>35=A|98=0|108=30|141=Y|554=x|
<35=A|98=0|108=30|141=Y|
>35=D|11=a|55=SAP|54=1|38=10|40=2|44=200|59=0|18=6|111=5|
<35=8|37=1|11=a|17=1|150=0|39=0|151=10|14=0|
>35=G|11=b|41=a|38=20|40=2|44=201|
<35=8|37=1|11=b|41=a|17=2|150=F|39=2|32=20|151=0|
>35=F|11=c|41=b|
<35=9|11=c|41=b|102=0|58=too late|
<35=2|7=2|16=0|
>35=4|43=Y|123=Y|36=9|
<35=1|112=x|
>35=0|112=x|
<35=3|45=2|371=44|373=6|
>35=S|117=q|132=1|133=2|537=1|
<35=j|379=q|380=0|
>35=5|
"""
PREFIXES = [b"", b"20160318-08:05:00.000 : ", b"20160318-08:05:00.000 %b : "]


def seeds() -> list[bytes]:
    styles = [b"%d\n%b" % (style, DAY) for style in range(6)]
    written = [_written(style) for style in styles]
    own = b"20160318-08:05:00.000 connect : 127.0.0.1:1\n20160318-08:05:01.000 garbled : 8=\n"
    return [
        *styles,
        *(text[:600] for text in written),
        written[3][:300].decode().encode("utf-16"),
        own,
    ]


def _written(data: bytes) -> bytes:
    lines, style = data.split(b"\n"), sum(data[:1]) % 6
    numbers = {b">": count(1), b"<": count(1)}
    for place, line in enumerate(lines):
        if (way := line[:1]) in numbers:
            route = (b"A", b"XETR") if way == b">" else (b"XETR", b"A")
            header = b"|34=%d|49=%b|56=%b|" % (next(numbers[way]), *route)
            header += b"52=20160318-08:%02d:00|" % (place // 4 % 60)
            raw = framed(line[1:].replace(b"|", header, 1).replace(b"|", b"\x01"))
            prefix = PREFIXES[style % 3].replace(b"%b", b"in" if way == b">" else b"out")
            lines[place] = prefix + (raw.replace(b"\x01", b"|") if style > 2 else raw)
    return b"\n".join(lines)


def run(data: bytes) -> None:
    try:
        grades = grade_logs([("mine.log", io.BytesIO(_written(data)))])
    except UnreadableFile as error:
        assert str(error).startswith("mine.log")
        return
    assert all(grade.session for grade in grades)
