"""The failures, replacements and spend that the coming periods will bring."""
