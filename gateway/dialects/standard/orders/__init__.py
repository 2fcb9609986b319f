"""Orders: from requests to commands, and from events to ExecutionReports."""
