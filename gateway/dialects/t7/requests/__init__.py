"""What the client sends, as commands."""
