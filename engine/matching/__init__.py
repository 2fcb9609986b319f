"""The parts that trading models are made of: book, prices, allocation, ranges and triggers."""
