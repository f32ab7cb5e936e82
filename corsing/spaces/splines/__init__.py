"""Multilevel B-splines: all dyadic levels together, clamped at walls."""
