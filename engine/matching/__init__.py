"""What trading models are made of: the book, its prices, and the ways in which orders trade."""
