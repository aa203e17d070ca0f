"""Heart rate and breath rate from a recorded ECG or PPG."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from hil.analysis.estimate import Estimate
from hil.analysis.vitals import (
    Beats,
    NoBreathing,
    Signal,
    breath_rate,
    find_beats,
    heart_rate,
    transit_time,
)
from hil.captures.common import Analysis, Notify, print_note, rate_of
from hil.errors import InputError
from hil.files.physio import read_signal
from hil.files.table import Column
from hil.files.table.choice import kind_of
from hil.files.writing import write_text
from hil.results.measurement import Measurement
from hil.results.plot import Axis, Plot, Series

SHOWN_BEATS = 16


def analyze_vitals(
    file: Path,
    *,
    signal: Signal | None = None,
    pulse: str | None = None,
    slot: str | None = None,
    beats: Path | None = None,
    column: str | None = None,
    rate_hz: float | None = None,
    notify: Notify = print_note,
) -> Analysis:
    """Heart rate and breath rate; and transit time, if `pulse` names a PPG beside the ECG.

    `slot` chooses the signal in a file of `slot,code` rows. The beats' times go to `beats`.
    """
    if beats and beats.exists() and file.exists() and beats.samefile(file):
        raise InputError(f"--beats {beats} would overwrite the record; give another name")
    asked: Signal = signal or "ecg"

    def read(name: str | None, kind: Signal) -> Column:
        if slot is None or name is None:
            return read_signal(file, name, rate_hz, kind)
        from hil.captures.slots import read_slot  # it imports the bench, which takes a while

        return read_slot(file, name, rate_hz)

    if slot is not None and column is not None:
        raise InputError("--slot and --column both choose the signal; give one of them")
    record = read(column if slot is None else slot, asked)
    kind = asked if signal else kind_of(record.name) or asked
    if pulse is not None and kind != "ecg":
        raise InputError("--pulse times a PPG against an ECG; choose the ECG with --column")
    for note in record.notes:
        notify(note)
    sampled_hz = rate_of(record, file)
    notify(f"reading {record.name} as {kind.upper()} at {sampled_hz:g} S/s")

    found = find_beats(record.values, sampled_hz, kind)
    measurements = _rates(record, sampled_hz, found)
    if pulse is not None:
        ppg = read(pulse, "ppg")
        for note in ppg.notes:
            if note not in record.notes:
                notify(note)
        pulses = find_beats(ppg.values, rate_of(ppg, file), "ppg")
        pulses = replace(pulses, times_s=pulses.times_s + (ppg.start_s - record.start_s))
        transit = transit_time(found, pulses)
        measurements += [
            Measurement("vitals.transit_time", transit.value, "s", transit.uncertainty)
        ]
    if beats:
        write_text(
            beats, "time_s\n" + "".join(f"{t:.6f}\n" for t in record.start_s + found.times_s)
        )
    return Analysis(measurements, lambda: _plots(record, sampled_hz, kind, found))


def _rates(record: Column, rate_hz: float, beats: Beats) -> list[Measurement]:
    def per_minute(name: str, rate: Estimate) -> Measurement:
        return Measurement(name, rate.value, "1/min", rate.uncertainty, note=rate.note)

    try:
        breath = per_minute("vitals.breath_rate", breath_rate(record.values, rate_hz, beats))
    except NoBreathing as reason:
        breath = Measurement("vitals.breath_rate", None, "1/min", note=str(reason))
    heart = per_minute("vitals.heart_rate", heart_rate(beats))
    return [heart, breath, Measurement("vitals.beats", len(beats), "1")]


def _plots(record: Column, rate_hz: float, kind: Signal, beats: Beats) -> list[Plot]:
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
