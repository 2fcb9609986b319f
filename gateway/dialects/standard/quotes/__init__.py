"""Quotes, Best Execution parameters, and what the market is asked and told."""
