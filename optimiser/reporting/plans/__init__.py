"""A plan, as words and as a page."""
