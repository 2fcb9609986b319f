"""The Frankfurt Stock Exchange (FWB, Xetra) on a laptop."""
