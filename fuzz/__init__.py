"""Fuzz harnesses. Each module has `seeds()`, and `run(data)`, which raises on a finding."""
