"""Periodic wavelets against Fourier tests, by FFT on the grid of all N unknowns."""
