"""The FIX client that the bots rest on: messages, the session and the line."""
