"""What a run earned and why, and what several runs say together."""
