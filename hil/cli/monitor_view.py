"""The monitor in the terminal and on disk."""

import csv
import math
import time
from contextlib import ExitStack
from typing import cast

import numpy as np
from rich.live import Live
from rich.table import Table
from rich.text import Text

from hil.analysis.estimate import Estimate
from hil.chips.injectable.driver import Chip
from hil.chips.injectable.monitor import Update, monitoring
from hil.chips.injectable.procedures.vitals import Channel
from hil.cli.output import console, print_table
from hil.cli.progress import warn
from hil.errors import ChipError
from hil.results.measure import Measure
from hil.results.measurement import Verdict
from hil.results.record import Outcome, RunRecord
from hil.results.units import quantity
from hil.run import Run

BLOCKS = "▁▂▃▄▅▆▇█"
TRACE_S, TRACE_COLUMNS = 1.5, 60
COLUMNS = (
    "time_s heart_per_min breath_per_min celsius calibrated eb_n0_db frames frames_lost simulated"
)


def watch(run: Run, seconds: float, play: bool) -> RunRecord:
    rig, terminal, update = run.rig, console(), Update(0.0, 0, 0)
    assert run.folder is not None
    outcome = Outcome("monitor", "monitor", Verdict.PASS)
    terminal.print(rig.notice, style="bold yellow" if rig.simulated else "bold")
    try:
        with ExitStack() as stack:
            samples, readings = (
                stack.enter_context((run.folder / name).open("w", encoding="utf-8", newline=""))
                for name in ("samples.csv", "vitals.csv")
            )
            rows = csv.writer(readings)
            rows.writerow(COLUMNS.split())
            play = play or (rig.simulated and rig.bench.has("generator"))
            chip = cast(Chip, rig.chip)
            monitor = stack.enter_context(monitoring(rig.bench, chip, samples, play=play))
            live = stack.enter_context(Live(console=terminal, transient=True, auto_refresh=False))
            start_s = time.monotonic()
            while update.time_s < seconds:
                if terminal.quiet and seconds == math.inf and update.frames:
                    break  # its reader has gone, and nothing else would end it
                update = monitor.advance(seconds)
                rows.writerow(_row(update, chip.calibration is not None, rig.simulated))
                readings.flush()
                if terminal.is_terminal:
                    live.update(_panel(update), refresh=True)
                    if rig.simulated:  # the model runs faster than anyone can watch
                        time.sleep(max(start_s + update.time_s - time.monotonic(), 0.0))
                else:
                    terminal.print("  ".join(f"{k} {v}" for k, v in _readings(update).items()))
        if not update.frames:
            raise ChipError("no frame came from the chip; check its coil, and the SDR's antenna")
    except BaseException as error:
        if not (isinstance(error, KeyboardInterrupt) and update.frames):  # the usual way to end
            outcome = Outcome("monitor", "monitor", Verdict.ERROR, str(error))
        raise
    finally:
        record = _finish(run, outcome, update)
    return record


def _finish(run: Run, outcome: Outcome, update: Update) -> RunRecord:
    measure = Measure(lambda _: None)
    for name, unit, found in (
        ("heart_rate", "1/min", update.heart_per_min),
        ("breath_rate", "1/min", update.breath_per_min),
        ("temperature", "degC", update.celsius),
    ):
        if found:
            measure(f"monitor.{name}", found, unit=unit)
    if update.frame_rate_hz:
        measure("monitor.frame_rate", update.frame_rate_hz, unit="Hz")
    measure("monitor.frames", update.frames, unit="1")
    measure("monitor.frames_lost", update.frames_lost, unit="1")
    names = tuple(m.name for m in measure.measurements)
    run.add(
        Outcome(
            outcome.name, outcome.group, outcome.verdict, outcome.message, update.time_s, names
        ),
        measure,
    )
    record = run.finish()
    print_table(record.measurements)
    for warning in record.warnings:
        warn(warning)
    console().print(f"The recording{' (simulated)' * record.simulated} is in {run.folder}")
    return record


def _row(update: Update, calibrated: bool, simulated: bool) -> list[object]:
    found = update.heart_per_min, update.breath_per_min, update.celsius
    values = [*(each and each.value for each in found)]
    cells = ["" if value is None else f"{value:.2f}" for value in (*values, update.eb_n0_db)]
    counts = update.frames, update.frames_lost, int(simulated)
    return [update.time_s, *cells[:3], int(calibrated), cells[3], *counts]


def _readings(update: Update) -> dict[str, str]:
    def shown(found: Estimate | None, unit: str, otherwise: str) -> str:
        if not update.channels:
            return "–"
        return quantity(found.value, unit, found.uncertainty) if found else otherwise

    link = f"{update.frames_lost:,} frames lost" if update.channels else "no signal"
    if update.eb_n0_db is not None:
        link = f"Eb/N0 {update.eb_n0_db:.0f} dB, {link}"
    uncalibrated = " (not calibrated)" if update.celsius and update.celsius.note else ""
    return {
        "Time": f"{update.time_s:g} s",
        "Heart": shown(update.heart_per_min, "1/min", "no rhythm"),
        "Breath": shown(update.breath_per_min, "1/min", "not found"),
        "Temperature": shown(update.celsius, "degC", "out of range") + uncalibrated,
        "Link": link,
    }


def _panel(update: Update) -> Table:
    table = Table.grid(padding=(0, 2))
    for name, text in _readings(update).items():
        table.add_row(Text(name), Text(text, style="bold"))
    for (signal, found), colour in zip(update.channels.items(), ("green", "red"), strict=False):
        table.add_row(Text(signal.upper()), Text(_sparkline(found), style=colour))
    return table


def _sparkline(found: Channel) -> str:
    """The highest sample of each column, so that no R peak falls between two. A gap is blank."""
    shown = found.codes[-round(TRACE_S * found.rate_hz) :]
    if len(shown) < TRACE_COLUMNS:
        return ""
    tops = np.array([np.fmax.reduce(part) for part in np.array_split(shown, TRACE_COLUMNS)])
    low, high = np.fmin.reduce(tops), np.fmax.reduce(tops)
    levels = (tops - low) / max(high - low, 1) * (len(BLOCKS) - 1)
    return "".join(" " if np.isnan(level) else BLOCKS[round(level)] for level in levels)
