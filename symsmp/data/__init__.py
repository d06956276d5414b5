"""Simulation, and estimation from records."""
