"""Gives the replacements their periods, under limits on their number and their price."""
