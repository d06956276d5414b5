"""A typed function for each quantity."""
