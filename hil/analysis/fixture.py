"""What a two-port fixture does between a VNA and a chip."""

import numpy as np
from numpy.typing import NDArray


def delivered_fraction(s: NDArray[np.complex128], reflection: complex) -> float:
    """The part of the incident power that enters the load at port 2, from S11 seen at port 1."""
    from_load = (reflection - s[0, 0]) / s[0, 1]
    to_load = s[1, 0] + s[1, 1] * from_load
    return float(abs(to_load) ** 2 - abs(from_load) ** 2)


def delivered_slope(s: NDArray[np.complex128], reflection: complex) -> complex:
    """An error e in the reflection changes `delivered_fraction` by the real part of this × e."""
    from_load = (reflection - s[0, 0]) / s[0, 1]
    to_load = s[1, 0] + s[1, 1] * from_load
    return complex(2 * (to_load.conjugate() * s[1, 1] - from_load.conjugate()) / s[0, 1])
