"""A broker's order management system, on the standard library alone.

It shares no code with fwbsim, so that a mistake there cannot hide the same mistake here. It is
correct until a switch of `faults.txt` is on.
"""
