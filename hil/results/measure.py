"""The `measure` fixture."""

from collections.abc import Callable
from dataclasses import replace
from typing import SupportsFloat

import numpy as np
from numpy.typing import ArrayLike, NDArray

from hil.analysis.estimate import Estimate
from hil.errors import InputError
from hil.results.measurement import Measurement
from hil.results.plot import Plot


class Measure:
    """Records the numbers, plots and raw traces of one test."""

    def __init__(self, declared: Callable[[str], Measurement | None]) -> None:
        self._declared = declared
        self.measurements: list[Measurement] = []
        self.plots: list[Plot] = []
        self.traces: dict[str, NDArray[np.generic]] = {}

    def __call__(
        self,
        name: str,
        value: Estimate | SupportsFloat,
        *,
        unit: str | None = None,
        low: float | None = None,
        high: float | None = None,
        uncertainty: float | None = None,
    ) -> Measurement:
        """Unit and limits come from the chip file, unless they are given here.

        A failed limit does not raise: the test goes on, and fails when it ends.
        """
        declared = self._declared(name)
        if declared is None and unit is None and low is None and high is None:
            raise InputError(
                f"{name} is not under `limits` in the chip file; add it there, "
                "or give unit=, low= or high="
            )
        declared = declared or Measurement(name, None, "1")
        note = None
        if isinstance(value, Estimate):
            uncertainty = value.uncertainty if uncertainty is None else uncertainty
            note, value = value.note, value.value
        measurement = replace(
            declared,
            value=float(value),
            unit=unit or declared.unit,
            uncertainty=None if uncertainty is None else abs(float(uncertainty)),
            low=declared.low if low is None else float(low),
            high=declared.high if high is None else float(high),
            note=note,
        )
        self.measurements.append(measurement)
        return measurement

    def plot(self, *plots: Plot) -> None:
        """Keep plots for the report. Their data is saved with the run."""
        self.plots += plots

    def trace(self, name: str, samples: ArrayLike) -> None:
        """Keep raw samples with the run, undrawn."""
        self.traces[name] = np.array(samples)
