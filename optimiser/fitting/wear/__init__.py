"""Fits of wear: to readings of a gauge, and to monitoring logs."""
