from gateway.wire.primitives.plain import checksum as checksum
from gateway.wire.primitives.plain import field_cutter as field_cutter
from gateway.wire.primitives.plain import first_occurrences as first_occurrences
from gateway.wire.primitives.plain import numbered_frame as numbered_frame
from gateway.wire.primitives.plain import sound_frame as sound_frame
