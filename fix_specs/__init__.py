"""What FIX messages look like: tags, the venue's dictionaries, and QuickFIX-format XML."""
