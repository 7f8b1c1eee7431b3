"""The loads of a job, and the stress histories that follow from them."""
