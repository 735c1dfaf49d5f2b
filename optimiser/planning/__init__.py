"""What to do now: from each asset's present age or wear to a dated plan and a budget."""
