"""A formula as a function in another language."""
