"""The sample rate and the start, from a file's axis, its heading or the user."""

from dataclasses import dataclass

import numpy as np

from hil.errors import InputError
from hil.files.binary import LIMIT_SAMPLES
from hil.files.table import scope, simulated
from hil.files.table.fields import Field
from hil.files.table.rows import Floats, Rows
from hil.files.table.source import Source
from hil.files.table.timing import even_step, step_uncertainty
from hil.files.text import FilePath
from hil.results.units import per_second, quantity

SAME_RATE = 1e-3
UNIX_TIMES = {13: 1e-3, 16: 1e-6}  # by their digits: milliseconds and microseconds since 1970
NEARLY_EVEN = 0.01  # of the record: how far the times may stray for --rate to be worth advising


@dataclass(frozen=True)
class Sampled:
    values: Floats
    rate_hz: float | None
    start_s: float
    resampled: bool = False


def evenly_sampled(
    source: Source, rows: Rows, given_hz: float | None, notes: list[str], path: FilePath
) -> Sampled:
    """`rows` holds the signal first and the source's axis, if it has one, last."""
    axis, settings, count = source.choice.axis, source.settings, len(rows.lines)
    rate_hz, start_s = settings.rate_hz, settings.start_s or 0.0
    if axis and count > 1:
        times = rows.columns[-1]
        factor = axis.unit.factor if axis.unit else 1.0
        step, broken = even_step(times)
        if broken is not None and not (rate_hz and np.ptp(times) == 0):
            named = scope.is_probe(source.choice.signal.name)
            in_seconds = axis.role == "time" and not source.clocked
            if in_seconds and simulated.is_simulated(times, named=named):
                return _resampled(times * factor, rows.columns[0], given_hz, notes, path)
            notes.append(_uneven(source, rows, axis, broken, given_hz, path))
        elif axis.role == "index" and rate_hz and settings.start_s:
            start_s += float(times[0]) / rate_hz
        elif axis.role == "time" and step > 0:
            plainly_time = not axis.name or scope.is_time(axis.name)
            if not axis.unit and (unix := UNIX_TIMES.get(len(f"{times[0]:.0f}"))):
                factor = unix
            start_s, step_s = float(times[0]) * factor, step * factor
            # Times with few digits give the step only roughly.
            if not rate_hz or abs(rate_hz * step_s - 1) > SAME_RATE + step_uncertainty(times):
                if rate_hz:
                    notes.append(f"the heading's rate, {rate_hz:g} Hz, is not that of the times")
                elif (
                    not (axis.unit or given_hz)
                    and (step_s >= 0.1 or not plainly_time)
                    and factor == 1
                ):
                    notes.append(f"column {axis.place + 1} is taken as time in seconds")
                rate_hz = per_second(step_s)
    elif len(skips := np.flatnonzero(np.diff(rows.lines) > 1)) and len(skips) < count - 1:
        first = rows.lines[skips[0]] + 1
        notes.append(f"line {first} has no sample and was skipped ({len(skips)} such in all)")
    notes += overruled(given_hz, rate_hz)
    return Sampled(rows.columns[0], given_hz or rate_hz, start_s)


def overruled(given_hz: float | None, rate_hz: float | None) -> list[str]:
    """A note, if the user's rate is not the file's."""
    if given_hz and rate_hz and abs(given_hz / rate_hz - 1) > SAME_RATE:
        return [f"using {quantity(given_hz, 'Hz')}; the file says {quantity(rate_hz, 'Hz')}"]
    return []


def _uneven(
    source: Source, rows: Rows, axis: Field, broken: int, given_hz: float | None, path: FilePath
) -> str:
    """The note on uneven times. Without a given rate they are refused."""
    times = rows.columns[-1] - (rows.columns[-1, 0] if source.clocked else 0)
    problem = (
        f"{source.line} {rows.lines[broken]}: uneven timing: column {axis.place + 1} goes from "
        f"{times[broken - 1]:.10g} to {times[broken]:.10g}, where its usual step is "
        f"{np.median(np.diff(times)):.6g}"
    )
    if given_hz is not None:
        return f"{problem}; the samples are taken as evenly spaced"
    line = np.linspace(times[0], times[-1], len(times))
    near = np.abs(times - line).max() <= NEARLY_EVEN * np.ptp(times)
    advice = ", or give --rate if the samples were taken evenly and only the times are off"
    raise InputError(
        f"{path}, {problem}; keep an unbroken, evenly spaced part{advice * bool(near)}"
    )


def _resampled(
    times_s: Floats, values: Floats, given_hz: float | None, notes: list[str], path: FilePath
) -> Sampled:
    rate_hz = given_hz or float(f"{1 / simulated.fitting_step(times_s):.3g}")
    if not 1 <= np.ptp(times_s) * rate_hz <= LIMIT_SAMPLES:
        raise InputError(
            f"{path} lasts {quantity(np.ptp(times_s), 's')} in uneven steps, and cannot be "
            f"resampled at {quantity(rate_hz, 'Hz')}; leave out --rate"
        )
    even = simulated.resampled(times_s, values, 1 / rate_hz)
    note = (
        "the steps in time are uneven, as a simulator's are; the samples are interpolated at "
        + quantity(rate_hz, "Hz")
    )
    error, size = simulated.interpolation_error(times_s, values), np.nanstd(even)
    if 0 < error < size:
        note += f", with an error about {20 * np.log10(size / error):.0f} dB below the signal"
    notes.append(note)
    return Sampled(even, rate_hz, float(times_s[0]), resampled=True)
