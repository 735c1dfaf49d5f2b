"""Fits lifetime laws to lives."""
