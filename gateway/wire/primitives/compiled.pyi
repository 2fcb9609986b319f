from gateway.wire.primitives.plain import checksum as checksum
from gateway.wire.primitives.plain import decimal_text as decimal_text
from gateway.wire.primitives.plain import field_cutter as field_cutter
from gateway.wire.primitives.plain import filled_in as filled_in
from gateway.wire.primitives.plain import first_occurrences as first_occurrences
from gateway.wire.primitives.plain import numbered_frame as numbered_frame
from gateway.wire.primitives.plain import scaled_number as scaled_number
from gateway.wire.primitives.plain import sound_frame as sound_frame
