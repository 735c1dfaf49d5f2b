"""A problem's optimum, and that of a variant of it."""
