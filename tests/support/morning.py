"""A bad morning in the venue of `supervised`."""


def wrong_order(venue):
    """BROKER2 sells 20,000 SIE at 80 into 109 of BROKER1's bids, 99.90 down to 89.10."""
    bids = [f"10@{(999 - step) / 10}" for step in range(109)]
    venue.post("/api/counterparty/instruments/SIE/book", bids=bids, member="BROKER1")
    return venue.sell("SIE", 20_000, 80, member="BROKER2").order.id
