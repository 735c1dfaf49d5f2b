"""The pages, for those who write no study files."""
