"""Names for the array types in use."""

import numpy as np
from numpy.typing import NDArray

from lopcc._arrays import Floats, Ints

Complexes = NDArray[np.complex128]

__all__ = ["Complexes", "Floats", "Ints"]
