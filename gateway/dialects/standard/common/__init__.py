"""What orders, quotes and market data share: names, wording, and reading and writing fields."""
