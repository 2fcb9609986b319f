"""Finding a strategy, and connecting it to the simulated venue."""
