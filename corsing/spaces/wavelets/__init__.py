"""Periodic biorthogonal spline wavelets of order (2, 2), in any dimension."""

from corsing.spaces.wavelets.basis import Basis

__all__ = ["Basis"]
