"""LaTeX as authors type it, read into the quantity language."""
