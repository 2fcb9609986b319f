"""The engine's records are JSON, whose integers have no size limit. Frames are MessagePack."""

from typing import Final

import msgspec

to_json: Final = msgspec.json.Encoder().encode
to_json_lines: Final = msgspec.json.Encoder().encode_lines
to_msgpack: Final = msgspec.msgpack.Encoder().encode
