"""The market itself. It knows nothing of FIX or I/O, and its caller supplies time and seed."""
