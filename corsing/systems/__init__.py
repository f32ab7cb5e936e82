"""The Petrov-Galerkin equations on the drawn test functions."""
