"""Rational functions, sparse elimination and ball arithmetic. Knows no probability."""
