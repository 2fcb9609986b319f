"""Questions whose answers are gathered from the whole venue or from its store."""
