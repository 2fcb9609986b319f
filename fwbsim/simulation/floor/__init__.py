"""Where the market meets the venue: its members, its operator and the passing of time."""
