"""The venue's doors: FIX sessions, the journal and the control API."""
