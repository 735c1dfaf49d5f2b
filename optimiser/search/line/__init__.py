"""The search for one real parameter whose cost takes arrays, in one problem or many."""
