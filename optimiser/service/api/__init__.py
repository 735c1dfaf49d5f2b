"""The routes under /api, and their description."""
