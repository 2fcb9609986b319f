"""Prices, time, phases, refusals and settings: the words that every other part uses."""
