"""An equation with walls, in weak form: every integral is a product of 1D ones."""
