"""What users call and get: `solve`, its settings and its solution."""
