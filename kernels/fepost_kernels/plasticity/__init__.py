"""Chaboche plasticity: one implicit step, its tangent, and histories of such steps.

The kernels work on deviators alone, in the coordinates of `deviators`. The elastic stress is the
stress that a point would have if it did not yield. An `increment` is the growth of the accumulated
plastic strain p in one step.
"""
