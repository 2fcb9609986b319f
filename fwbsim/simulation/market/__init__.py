"""What happens whatever the strategy does: the fair value, and who arrives when."""
