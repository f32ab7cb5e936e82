"""The functions that make up a problem, and their Fourier series."""
