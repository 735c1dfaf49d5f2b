"""`optimiser serve`: the library behind an HTTP API and pages, with its work done as jobs."""
