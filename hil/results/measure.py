"""The `measure` fixture."""

import math
from collections.abc import Callable
from dataclasses import replace
from typing import SupportsFloat

import numpy as np
from numpy.typing import ArrayLike, NDArray

from hil.analysis.estimate import Estimate
from hil.analysis.uncertainty import itemised
from hil.errors import InputError
from hil.results.conditions import Conditions
from hil.results.measurement import Measurement
from hil.results.plot import Plot

STATED = "as the test states it"


class Measure:
    """Records the numbers, plots and raw traces of one test."""

    def __init__(
        self, declared: Callable[[str], Measurement | None], conditions: Conditions | None = None
    ) -> None:
        self._declared = declared
        self.conditions = conditions or {}  # of a sweep, and the parameters of the test
        self.measurements: list[Measurement] = []
        self.plots: list[Plot] = []
        self.traces: dict[str, NDArray[np.generic]] = {}
        self.closed = False  # its test has ended, so nothing more would be judged or kept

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
        self._require_open(name)
        if any(limit is not None and math.isnan(limit) for limit in (low, high)):
            raise InputError(f"a limit of {name} is NaN, which no value could fail; give a number")
        declared = self._declared(name)
        if declared is None and unit is None and low is None and high is None:
            raise InputError(
                f"{name} is not under `limits` in the chip file; add it there, "
                "or give unit=, low= or high="
            )
        declared = declared or Measurement(name, None, "1")
        note, budget = None, () if uncertainty is None else itemised(uncertainty, STATED).terms
        if isinstance(value, Estimate):
            if uncertainty is None:
                uncertainty, budget = value.uncertainty, value.budget
            note, value = value.note, value.value
        measurement = replace(
            declared,
            value=float(value),
            unit=unit or declared.unit,
            uncertainty=None if uncertainty is None else abs(float(uncertainty)),
            low=declared.low if low is None else float(low),
            high=declared.high if high is None else float(high),
            note=note,
            budget=budget,
            conditions=dict(self.conditions),
        )
        self.measurements.append(measurement)
        return measurement

    def plot(self, *plots: Plot) -> None:
        """Keep plots for the report. Their data is saved with the run."""
        self._require_open("a plot")
        self.plots += plots

    def trace(self, name: str, samples: ArrayLike) -> None:
        """Keep raw samples with the run, undrawn."""
        self._require_open(name)
        self.traces[name] = np.array(samples)

    def _require_open(self, what: str) -> None:
        if self.closed:
            raise InputError(
                f"{what} was given to the `measure` of a test that has ended; record it in the "
                "test, or in a fixture of function scope"
            )
