"""The charts of a study's report."""
