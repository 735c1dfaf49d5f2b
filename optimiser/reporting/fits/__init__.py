"""Pictures of a fit over its records."""
