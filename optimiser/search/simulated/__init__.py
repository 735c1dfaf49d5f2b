"""The search where the cost is simulated."""
