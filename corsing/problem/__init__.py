"""The equation: its formulas, fields and checks."""

from corsing.problem.problem import Problem

__all__ = ["Problem"]
