"""What all layers use: checks of arguments, limits, compilation and threads."""
