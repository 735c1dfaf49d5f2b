"""Readings of wear, and monitoring logs."""
