"""The Petrov-Galerkin equations on a set of test frequencies: matrix-free, and as explicit rows."""
