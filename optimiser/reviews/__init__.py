"""A whole plant's work orders, to a ranked decision for each part in each group of assets."""
