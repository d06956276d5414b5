"""Model builders and multi-state systems."""
