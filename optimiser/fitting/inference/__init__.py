"""Maximum likelihood, with intervals and draws, for any model."""
