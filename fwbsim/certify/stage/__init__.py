"""One case while it runs: the traffic, the steps that the venue plays, and the prompts."""
