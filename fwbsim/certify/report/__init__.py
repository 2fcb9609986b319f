"""Verdicts, and writing them as text, JUnit XML and HTML. None of it needs a venue."""
