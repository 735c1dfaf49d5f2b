"""From a study file to the policies that fit its problem."""
