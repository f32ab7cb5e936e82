"""Data as sums of products of piecewise polynomials, at a cost that ignores their widths."""
