"""Market data and trading status: who has subscribed to what, and what each is sent."""
