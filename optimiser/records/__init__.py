"""Reads a user's records, with no statistics: table -> roles -> the fate of each row -> events -> windows -> lives."""
