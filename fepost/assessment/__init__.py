"""One assessment: sample the stress, superpose the loads, evaluate a criterion, check."""
