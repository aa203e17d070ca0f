"""`hil analyze vitals`: heart rate and breath rate from a recorded ECG or PPG."""

from dataclasses import replace
from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from hil.cli.analyze import _shared as shared
from hil.errors import InputError

if TYPE_CHECKING:
    from hil.analysis.vitals import Beats, Signal
    from hil.files.table import Column
    from hil.results.measurement import Measurement
    from hil.results.plot import Plot

SHOWN_BEATS = 16


class Kind(StrEnum):
    ecg = "ecg"
    ppg = "ppg"


def command(
    file: Annotated[
        Path, typer.Argument(metavar="FILE", help="Text, CSV, a WFDB record or an EDF file.")
    ],
    rate: shared.Rate = None,
    signal: Annotated[
        Kind | None,
        typer.Option(case_sensitive=False, help="Else what the column's name says, or ecg."),
    ] = None,
    column: Annotated[
        str | None,
        typer.Option(metavar="C", help="A name, or a number from 1; else the first that fits."),
    ] = None,
    pulse: Annotated[
        str | None,
        typer.Option(metavar="C", help="The column of a PPG beside the ECG, for transit time."),
    ] = None,
    slot: Annotated[
        str | None,
        typer.Option(
            metavar="N", help="Of slot,code rows; --rate is then rows a second, and --pulse a slot."
        ),
    ] = None,
    beats: Annotated[
        Path | None, typer.Option(metavar="OUT.csv", help="Write each beat's time_s.")
    ] = None,
    as_json: shared.Json = False,
    plot: shared.PlotFile = None,
) -> None:
    """Heart rate and breath rate from an ECG or a PPG of any species."""
    from hil.analysis.vitals import find_beats, transit_time
    from hil.files.physio import kind_of, read_signal
    from hil.results.measurement import Measurement
    from hil.run.folder import write_text

    if beats and beats.exists() and file.exists() and beats.samefile(file):
        raise InputError(f"--beats {beats} would overwrite the record; give another name")
    asked: Signal = "ppg" if signal is Kind.ppg else "ecg"

    def read(name: str | None, kind: "Signal") -> "Column":
        if slot is None or name is None:
            return read_signal(file, name, rate, kind)
        from hil.cli.analyze._slots import read_slot

        return read_slot(file, name, rate)

    if slot is not None and column is not None:
        raise InputError("--slot and --column both choose the signal; give one of them")
    record = read(column if slot is None else slot, asked)
    if record.name == "slot":
        raise InputError(f"{file} holds a chip's frames; choose their signal with --slot N")
    kind = asked if signal else kind_of(record.name) or asked
    if pulse is not None and kind != "ecg":
        raise InputError("--pulse times a PPG against an ECG; choose the ECG with --column")
    shared.tell(record.notes)
    rate_hz = shared.rate_of(record, file)
    shared.tell([f"reading {record.name} as {kind.upper()} at {rate_hz:g} S/s"])

    found = find_beats(record.values, rate_hz, kind)
    measurements = _rates(record, rate_hz, found)
    if pulse is not None:
        ppg = read(pulse, "ppg")
        shared.tell(note for note in ppg.notes if note not in record.notes)
        pulses = find_beats(ppg.values, shared.rate_of(ppg, file), "ppg")
        pulses = replace(pulses, times_s=pulses.times_s + (ppg.start_s - record.start_s))
        transit = transit_time(found, pulses)
        measurements += [
            Measurement("vitals.transit_time", transit.value, "s", transit.uncertainty)
        ]
    if beats:
        write_text(
            beats, "time_s\n" + "".join(f"{t:.6f}\n" for t in record.start_s + found.times_s)
        )
    shared.show(measurements, as_json, plot, lambda: _plots(record, rate_hz, kind, found))


def _rates(record: "Column", rate_hz: float, beats: "Beats") -> list["Measurement"]:
    from hil.analysis.estimate import Estimate
    from hil.analysis.vitals import NoBreathing, breath_rate, heart_rate
    from hil.results.measurement import Measurement

    def per_minute(name: str, rate: Estimate) -> Measurement:
        return Measurement(name, rate.value, "1/min", rate.uncertainty, note=rate.note)

    try:
        breath = per_minute("vitals.breath_rate", breath_rate(record.values, rate_hz, beats))
    except NoBreathing as reason:
        breath = Measurement("vitals.breath_rate", None, "1/min", note=str(reason))
    heart = per_minute("vitals.heart_rate", heart_rate(beats))
    return [heart, breath, Measurement("vitals.beats", len(beats), "1")]


def _plots(record: "Column", rate_hz: float, kind: "Signal", beats: "Beats") -> list["Plot"]:
    import numpy as np

    from hil.results.plot import Axis, Plot, Series

    beats_s = record.start_s + beats.times_s
    shown_s = beats_s[:SHOWN_BEATS]
    margin_s = np.nanmedian(beats.intervals_s) / 2
    times_s = record.start_s + np.arange(len(record.values)) / rate_hz
    near = (times_s > shown_s[0] - margin_s) & (times_s < shown_s[-1] + margin_s)
    time = Axis("Time", "s")
    trace = (
        Series(kind.upper(), times_s[near], record.values[near]),
        Series("Beats", shown_s, np.interp(shown_s, times_s, record.values), "points"),
    )
    rate = Series("Heart rate", beats_s[1:], 60 / beats.intervals_s)
    return [
        Plot(
            "vitals.beats", "The first beats", time, Axis(kind.upper(), record.unit or "1"), trace
        ),
        Plot("vitals.rate", "From beat to beat", time, Axis("Heart rate", "1/min"), (rate,)),
    ]
