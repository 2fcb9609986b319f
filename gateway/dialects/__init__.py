"""Applications behind a FIX session: each turns messages into commands and events into FIX."""
