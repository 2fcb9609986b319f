"""What is checked, what is kept of a message, and what has been found."""
