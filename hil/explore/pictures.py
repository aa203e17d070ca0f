"""Plots what a bench or a procedure gave, in one call."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, fields, is_dataclass
from pathlib import Path
from typing import Any

import numpy as np

from hil.analysis.estimate import Estimate
from hil.analysis.noise import Density
from hil.analysis.response import Response
from hil.errors import InputError
from hil.explore.connection import Connection
from hil.procedures.amplifier import response_series
from hil.procedures.noise import Noise
from hil.results.measurement import Measurement
from hil.results.plot import Axis, Plot, Series
from hil_instruments.roles import Trace

FREQUENCY = Axis("Frequency", "Hz", log=True)


@dataclass(frozen=True)
class Picture:
    """What `hil.plot` gives. A notebook shows it, and `save` writes it to a file."""

    plots: Sequence[Plot]
    simulated: bool = False

    def save(self, path: str | Path) -> Path:
        """As PNG, SVG or PDF, by the name's ending."""
        from hil.report.figure import save

        save(self.plots, path, simulated=self.simulated)
        return Path(path)

    def _repr_svg_(self) -> str:
        from hil.report.figure import rendered

        return rendered(self.plots, "svg", (), self.simulated).decode()

    def __repr__(self) -> str:
        return f"<{'; '.join(plot.title for plot in self.plots)}. Keep it with .save('name.png')>"


def plot(*things: object, to: str | Path | None = None) -> Picture:
    """Draws traces, responses, noise, plots, estimates by level, or one estimate's budget.

    Several stand below one another. `to` is a file for the picture.
    """
    picture = Picture(
        [each for thing in things for each in _plots(thing)], Connection.latest_simulated
    )
    if not picture.plots:
        raise InputError("there is nothing to plot; give a trace, an estimate or a plot")
    if to is not None:
        picture.save(to)
    return picture


def _plots(thing: Any) -> list[Plot]:
    match thing:
        case Plot():
            return [thing]
        case Trace():
            return _plots({"": thing})
        case Estimate() | Measurement():
            return [_budget(thing)]
        case Response():
            series = (response_series("Gain", thing),)
            return [Plot("response", "Frequency response", FREQUENCY, Axis("Gain", "dB"), series)]
        case Density():
            hz, level, scatter = thing.smoothed_with_scatter()
            axis, series = (
                Axis("Density", "V/√Hz", log=True),
                (Series("", hz, level, "line", scatter),),
            )
            return [Plot("density", "Noise density", FREQUENCY, axis, series)]
        case Noise():
            return [thing.plot("noise", "Noise")]
        case Mapping() if thing and all(isinstance(it, Trace) for it in thing.values()):
            traces = tuple(Series(str(pad), it.times_s, it.volts) for pad, it in thing.items())
            return [Plot("trace", "Trace", Axis("Time", "s"), Axis("Level", "V"), traces)]
        case Mapping() if thing:
            found = (it if isinstance(it, Estimate) else Estimate(it, 0.0) for it in thing.values())
            series = (Series.of("", list(thing), found),)
            return [Plot("sweep", "Sweep", Axis("Level"), Axis("Value"), series)]
        case list() | tuple() if thing and all(isinstance(it, Estimate) for it in thing):
            return _plots(dict(enumerate(thing)))
        case list() | tuple() if thing and all(isinstance(it, Plot | Trace) for it in thing):
            return [each for it in thing for each in _plots(it)]
        case list() | tuple() | np.ndarray() if np.ndim(thing) == 1:
            series = (Series("", np.arange(len(thing)), thing),)
            return [Plot("samples", "Samples", Axis("Sample"), Axis("Value"), series)]
    # A procedure's result has its own plots.
    own = [getattr(thing, it.name) for it in fields(thing)] if is_dataclass(thing) else []
    parts = (it for each in own for it in (each if isinstance(each, tuple) else [each]))
    if plots := [it for it in parts if isinstance(it, Plot)]:
        return plots
    raise InputError(
        f"cannot plot a {type(thing).__name__}; describe it as a hil.results.plot.Plot"
    )


def _budget(found: Estimate | Measurement) -> Plot:
    names, sizes = [it.source for it in found.budget], [it.uncertainty for it in found.budget]
    axes = Axis("Term"), Axis("Uncertainty at k = 2", getattr(found, "unit", "1"))
    return Plot("budget", f"Budget of {found}", *axes, (Series("", names, sizes, "bars"),))
