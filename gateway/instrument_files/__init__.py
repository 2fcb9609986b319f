"""Instruments from CSV: Deutsche Börse's allTradableInstruments file, or a table of one's own."""

from gateway.instrument_files.rows import InstrumentRow, read_instruments, select
from gateway.instrument_files.sheet import InstrumentFileError

__all__ = ["InstrumentFileError", "InstrumentRow", "read_instruments", "select"]
