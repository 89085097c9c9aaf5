"""Compiled code for the MMSE filter and the Shannon bound. Callers pass every array in."""
