"""Components that are new, worn or failed, unseen, of which k must work."""
