"""True errors against a manufactured solution, and the estimate that needs none."""
