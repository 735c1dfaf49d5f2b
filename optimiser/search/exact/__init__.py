"""The search where the cost is exact."""
