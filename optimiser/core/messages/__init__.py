"""How the library speaks to its user: errors, diagnostics, progress and figures in words."""
