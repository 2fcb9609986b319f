"""A whole run: its venue, its routes, the terminal, and going from case to case."""
