"""Solvers for the linear ordering problem with cumulative costs (LOP-CC), with optional limits.

>>> import lopcc
>>> lopcc.solve(lopcc.Problem(weights=[1, 2], costs=[[0, 3], [0.5, 0]])).cost
3.5
"""

from lopcc._problem import Problem, Result
from lopcc._read import read_problem
from lopcc._solve import METHODS, solve, write_mip
from sicbase.errors import InputError

__all__ = ["METHODS", "InputError", "Problem", "Result", "read_problem", "solve", "write_mip"]
