"""What can be learnt from studies once they are solved."""
