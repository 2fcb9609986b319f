"""Passive grading: a verdict on a FIX client from its traffic alone, live or from a log."""
