"""How a job gets done: in chunks, within a memory limit, resumably, and here or on a cluster."""
