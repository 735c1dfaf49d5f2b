"""Results for those who decide: the page, and the wording that tables share with it."""
