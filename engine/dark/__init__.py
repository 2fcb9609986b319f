"""Trading away from the visible book. A market makes each of these on first use."""
