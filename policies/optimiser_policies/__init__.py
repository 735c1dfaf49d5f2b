"""The built-in policies. They use only what any plug-in can: `optimiser` and `optimiser.models`."""
