"""The Gaussian estimate of the bit error rate."""

import numpy as np
import scipy  # its parts load on first use, so drawing a finished run does without them

from sicbase.arrays import Floats


def gaussian_ber(snir: Floats) -> Floats:
    """Q(sqrt(snir)): QPSK's BER if all interference is Gaussian noise. The SNIR is linear.

    >>> f"{gaussian_ber(np.array(10.0)):.1e}"
    '7.8e-04'
    """
    return scipy.special.ndtr(-np.sqrt(snir))
