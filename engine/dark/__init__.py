"""Trading away from the visible book. Each module attaches to a market on first use."""
