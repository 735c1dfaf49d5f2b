"""The best possible inspection rule for a gamma process, by dynamic programming."""
