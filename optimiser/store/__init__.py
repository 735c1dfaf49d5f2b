"""Keeps studies in an Optuna database. No other package touches that storage."""
