"""Price files, read as they were published or saved."""
