"""The contract with policies, the results, the errors and small helpers. It imports no other package of ours."""
