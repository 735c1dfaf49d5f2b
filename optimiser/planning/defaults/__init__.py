"""What stands in for the planning methods that a policy leaves out, by the table that models its unit."""
