"""Periodic biorthogonal spline wavelets of order (2, 2), in any dimension."""

from corsing.wavelets.basis import Atoms, Basis

__all__ = ["Atoms", "Basis"]
