"""From a request to a queued job, and from there through a worker process to its result."""
