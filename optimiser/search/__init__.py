"""Finds the least cost over a space. Knows no maintenance, files or storage."""
