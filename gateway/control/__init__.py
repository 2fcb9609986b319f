"""The control API: JSON over HTTP, on the venue's own loop."""
