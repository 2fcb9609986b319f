"""The loops over bytes that every message passes. They word no errors.

`plain.py` defines them. `compiled.c` does the same in less time, and is built at installation where
there is a compiler. FWBSIM_PLAIN_PYTHON=1 leaves it unused.
"""

import os

try:
    if os.environ.get("FWBSIM_PLAIN_PYTHON") == "1":
        raise ImportError
    from gateway.wire.primitives.compiled import (
        checksum,
        decimal_text,
        field_cutter,
        filled_in,
        first_occurrences,
        numbered_frame,
        scaled_number,
        sound_frame,
    )
except ImportError:
    from gateway.wire.primitives.plain import (
        checksum,
        decimal_text,
        field_cutter,
        filled_in,
        first_occurrences,
        numbered_frame,
        scaled_number,
        sound_frame,
    )

__all__ = [
    "checksum",
    "decimal_text",
    "field_cutter",
    "filled_in",
    "first_occurrences",
    "numbered_frame",
    "scaled_number",
    "sound_frame",
]
