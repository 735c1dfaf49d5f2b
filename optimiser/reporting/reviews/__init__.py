"""The page and the workbook of a review."""
