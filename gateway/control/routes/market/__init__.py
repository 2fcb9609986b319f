"""Instruments, books, orders, trades and prices."""
