"""A periodic equation in Fourier space, as the wavelet methods on a grid use it."""
