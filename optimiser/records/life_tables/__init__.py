"""Tables with a row for each life, or for each total of running time."""
