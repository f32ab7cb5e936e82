"""All N correlations on a small grid, without leaving compiled code.

On a few thousand unknowns, calling a library FFT costs more than its arithmetic. These kernels
give the same scores as `grid.transform`, in single precision. They only nominate columns: whoever
picks one checks it in double precision.

    screen      the way in. It spreads the residual onto its frequencies, and scores them
    line        1D: a half-length FFT, then the filter bank
    tensor      beyond 1D: one small matrix for each axis does both transforms
    matrices    builds those matrices
    vectors     the eight-number registers that `tensor` computes in

Beyond 1D the scores come in an order of their own, chosen so that every store is a whole vector:

    scores[half, block, i_1, …, i_n]

`half` says, for each axis, whether the atom lies in the first or the second half of the period.
A block is a tensor product of 1D functions: all of them for the anisotropic basis, and those of
one level for the isotropic one. Each i runs over the block's 1D functions in that half, from
coarse to fine, and is padded to a multiple of eight. `GridTables.columns` maps this order to the
system's columns, with −1 for padding.
"""
