"""What the exchange does, as messages."""
