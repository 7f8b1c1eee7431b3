"""Fit Chaboche's model of cyclic plasticity to uniaxial records of strain and stress.

There are two kinds of fit, `chaboche` and `load_unload`. Both read their data with `records`, run
the model along them with `replay`, and vary its `parameters` with `search`. The other modules are
the steps of the load-unload fit.
"""
