"""A VNA's own errors at port 1, and what a calibration at some frequencies leaves of them."""

from dataclasses import dataclass

import numpy as np

from hil.virtual.signal import Complexes, Floats

CALIBRATED_HZ = np.geomspace(1e4, 3e9, 1601)  # the lab's saved calibration


@dataclass(frozen=True)
class Port:
    directivity: float
    tracking: float
    delay_s: float  # there and back

    def seen(self, s11: Complexes, hz: Floats, calibrated_hz: Floats | None) -> Complexes:
        """Between the calibration's points its terms are interpolated, and beyond them held."""
        raw = self._tracking(hz) * s11
        if calibrated_hz is None:
            return self.directivity + raw
        return np.asarray(raw / np.interp(hz, calibrated_hz, self._tracking(calibrated_hz)))

    def _tracking(self, hz: Floats) -> Complexes:
        return np.asarray(self.tracking * np.exp(-2j * np.pi * hz * self.delay_s))
