"""Requests beside what went before: identifiers, chains and the orders that they name."""
