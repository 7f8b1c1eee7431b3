"""One job, from its model to its results."""
