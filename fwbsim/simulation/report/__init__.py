"""Results for a terminal, a browser and a CI server."""
