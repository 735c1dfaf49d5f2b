"""Runs that are stored: `run`, `resume`, and what is done with their studies."""
