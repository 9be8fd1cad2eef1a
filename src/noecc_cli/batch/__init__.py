"""Many inputs: on local processes, on a Dask cluster, or as a scheduler's job array."""
