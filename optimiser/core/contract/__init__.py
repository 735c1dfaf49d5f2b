"""What a policy and the rest of the library know of each other."""
