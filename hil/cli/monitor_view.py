"""The monitor in the terminal."""

import math
import time

import numpy as np
from rich.live import Live
from rich.table import Table
from rich.text import Text

from hil.analysis.estimate import Estimate
from hil.chips.monitor import Channel, Update
from hil.cli.output import console, print_table, warn
from hil.results.record import RunRecord
from hil.results.units import quantity
from hil.run import Run
from hil.run.monitor import Recording, recording

BLOCKS = "▁▂▃▄▅▆▇█"
TRACE_S, TRACE_COLUMNS = 1.5, 60


def watch(run: Run, seconds: float, play: bool) -> RunRecord:
    try:
        with recording(run, play=play) as active:
            _show(active, seconds)
    finally:
        record = run.record()
        if run.opened:
            print_table(record.measurements)
            for warning in record.warnings:
                warn(warning)
            console().print(f"The recording{' (simulated)' * record.simulated} is in {run.folder}")
    return record


def _show(active: Recording, seconds: float) -> None:
    rig, terminal, start_s = active.rig, console(), time.monotonic()
    terminal.print(rig.notice, style="bold yellow" if rig.simulated else "bold")
    with Live(console=terminal, transient=True, auto_refresh=False) as live:
        while active.latest.time_s < seconds:
            if terminal.quiet and seconds == math.inf and active.latest.frames:
                break  # the pipe has been closed, and nothing else would end the run
            update = active.advance(seconds)
            if terminal.is_terminal:
                live.update(_panel(update), refresh=True)
                if rig.simulated:  # the model runs faster than anyone can watch
                    time.sleep(max(start_s + update.time_s - time.monotonic(), 0.0))
            else:
                terminal.print("  ".join(f"{k} {v}" for k, v in _readings(update).items()))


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
