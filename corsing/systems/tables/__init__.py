"""Any trial functions against waves, as sums of products of 1D integrals. No grid."""
