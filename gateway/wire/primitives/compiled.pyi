from gateway.wire.primitives.plain import checksum as checksum
from gateway.wire.primitives.plain import cut_plain_fields as cut_plain_fields
from gateway.wire.primitives.plain import first_occurrences as first_occurrences
from gateway.wire.primitives.plain import numbered_frame as numbered_frame
from gateway.wire.primitives.plain import sound_frame as sound_frame
