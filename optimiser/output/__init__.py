"""Words, tables, plots and files, whatever they are about."""
