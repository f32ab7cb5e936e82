"""A labelled grid of seeded trials, run on Dask, streamed into Zarr."""
