"""Compiled code. Kernels allocate nothing: their callers pass every array in."""
