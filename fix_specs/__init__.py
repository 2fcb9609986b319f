"""What FIX messages look like: tags, the venue's dictionaries, and QuickFIX-format XML."""

from fix_specs.dictionary import Dictionary, Version

__all__ = ["Dictionary", "Version"]
