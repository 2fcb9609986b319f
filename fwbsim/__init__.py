"""The Frankfurt Stock Exchange (FWB, Xetra) on a laptop.

Only what `bots`, `client`, `launcher` and `plugin` list in `__all__` is public.
"""
