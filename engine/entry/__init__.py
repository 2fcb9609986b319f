"""The way in: what is admitted, and where an order, a change or a quote goes."""
