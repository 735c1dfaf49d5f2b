"""Runs jobs on a Dask cluster, for `parallel.each`. No other package touches Dask."""
