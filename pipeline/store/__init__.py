"""The Zarr store. Creation, growth, repair and merging are one operation: build, then swap."""
