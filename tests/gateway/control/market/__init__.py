"""A package, so that its venue ends before other tests start."""
