"""The exchange's rules. No FIX, no I/O, no wall clock: time and the random seed come in."""
