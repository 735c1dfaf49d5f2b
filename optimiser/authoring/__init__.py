"""For those who choose or write policies: `policies`, `init` and `plugin new`."""
