"""The engine's records are JSON, whose integers have no size limit. Frames are MessagePack."""

from typing import Final

import msgspec
from zstandard import ZstdCompressor, ZstdDecompressor

to_json: Final = msgspec.json.Encoder().encode
to_json_lines: Final = msgspec.json.Encoder().encode_lines
to_msgpack: Final = msgspec.msgpack.Encoder().encode
compress: Final = ZstdCompressor(level=1, write_checksum=True).compress
decompress: Final = ZstdDecompressor().decompress
