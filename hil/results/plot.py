"""A raw trace, with how to draw it. Procedures describe plots; only the report draws them."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Literal, Self

from numpy.typing import ArrayLike

from hil.analysis.estimate import Estimate

Style = Literal["line", "points", "marked", "dashed", "bars"]


@dataclass(frozen=True)
class Axis:
    """The label, unit and scale of one axis of a plot."""

    label: str
    unit: str = "1"  # as in a measurement; the drawing adds the prefix
    log: bool = False
    percent: bool = False  # its values are fractions, and are drawn in per cent


@dataclass(frozen=True)
class Series:
    """One curve, or one set of points or bars, of a plot.

    NaN in `y` is a gap. Bars may have names for `x`. An `uncertainty` for each `y` is drawn as
    error bars, or as a band around a line.
    """

    label: str
    x: ArrayLike
    y: ArrayLike
    style: Style = "line"
    uncertainty: ArrayLike | None = None  # k = 2

    @classmethod
    def of(
        cls, label: str, x: ArrayLike, estimates: Iterable[Estimate], style: Style = "marked"
    ) -> Self:
        """From one estimate for each `x`."""
        found = list(estimates)
        values, uncertainties = [it.value for it in found], [float(it.uncertainty) for it in found]
        return cls(label, x, values, style, uncertainties)


@dataclass(frozen=True)
class Mark:
    """A labelled point, such as a harmonic."""

    label: str
    x: float
    y: float


@dataclass(frozen=True)
class Plot:
    """A plot described as data, for `measure.plot`."""

    name: str  # group.what, as for a measurement; names the trace's file
    title: str
    x: Axis
    y: Axis
    series: tuple[Series, ...]
    marks: tuple[Mark, ...] = ()
    limits: tuple[str, ...] = ()  # measurements whose limits are drawn; "±name" mirrors them

    def __repr__(self) -> str:
        return f"Plot({self.name!r}, {self.title!r}, {len(self.series)} series)"
