"""Trial and test functions, and how atoms are named."""
