"""Kernels that turn the bytes of result files into arrays."""
