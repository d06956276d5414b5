"""Verdicts on a hand derivation."""
