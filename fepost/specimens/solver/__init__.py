"""A small-strain finite-element solver for the specimens. It needs the extra ``study``."""
