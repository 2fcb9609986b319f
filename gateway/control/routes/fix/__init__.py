"""The FIX sessions and their traffic."""
