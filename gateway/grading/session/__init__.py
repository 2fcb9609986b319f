"""The session layer: numbers, resends and heartbeats."""
