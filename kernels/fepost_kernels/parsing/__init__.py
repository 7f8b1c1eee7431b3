"""Kernels that turn the bytes of solvers' files into arrays.

`text` is always an array of bytes, and a position is an index into it.
"""
