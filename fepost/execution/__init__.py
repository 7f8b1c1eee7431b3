"""Where and how work is done: threads, a dask cluster, and checkpoints to resume from."""
