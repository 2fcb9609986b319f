"""The reference client. It knows only what any client can: the steps, and its own FIX messages."""
