"""A raw trace, with how to draw it. Procedures describe plots; only the report draws them."""

from dataclasses import dataclass
from typing import Literal

from numpy.typing import ArrayLike


@dataclass(frozen=True)
class Axis:
    """The label, unit and scale of one axis of a plot."""

    label: str
    unit: str = "1"  # as in a measurement; the drawing adds the prefix
    log: bool = False


@dataclass(frozen=True)
class Series:
    """One curve, or one set of points or bars, of a plot.

    NaN in `y` is a gap. Bars may have names for `x`.
    """

    label: str
    x: ArrayLike
    y: ArrayLike
    style: Literal["line", "points", "marked", "dashed", "bars"] = "line"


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
