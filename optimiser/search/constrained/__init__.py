"""The search for the cheapest point that meets the constraints."""
