"""Trims virtual lots in this process, and knows the model's truth about their dies."""

from contextlib import contextmanager
from functools import cache

import numpy as np

from hil.chips import load
from hil.production import read_lot
from hil.production.trim import Order, Trimmer, Watcher
from hil.rig import BenchOptions, open_rig

SLOW_OVEN = {"oven.ramp_c_per_min": 1, "oven.block_s": 360, "oven.die_lag_s": 45}


@cache
def chip_file():
    return load("injectable")


class Notes(Watcher):
    def __init__(self):
        self.said, self.warned = [], []

    def say(self, text):
        self.said.append(text)

    def warn(self, text):
        self.warned.append(text)


@contextmanager
def virtual_rig(seed=1, settings=None, **temp):
    """`temp` changes that section of the chip file."""
    options, file = BenchOptions(None, "model", seed, settings or {}), chip_file()
    file = file.model_copy(update={"temp": file.temp.model_copy(update=temp)})
    with open_rig(file, options, production=True) as rig:
        yield rig
    assert not rig.warnings


def trim(store, rig, serials=(), *, lot="L", watcher=None, **order):
    """`serials` may be a count."""
    if isinstance(serials, int):
        serials = [f"{lot}-{n + 1:04}" for n in range(serials)]
    Trimmer(rig.chip.file, store, Order(lot, serials, **order), watcher).run(rig)
    return read_lot(store, lot)


def true_headrooms_c(rig, serial):
    """By R_PT code: how far the nearer end of the range stays from the converter's rail."""
    file, bridge = chip_file(), rig.virtual.parameters(serial).temp
    ends_c = file.temp.low_c, file.temp.high_c
    volts_per_c = (bridge.output_v(ends_c[1], 0) - bridge.output_v(ends_c[0], 0)) / np.ptp(ends_c)
    return [
        (file.full_scale_v / 2 - max(abs(bridge.output_v(c, code)) for c in ends_c)) / volts_per_c
        for code in file.registers.codes("r_pt")
    ]


def true_offset_c(rig, serial, code, celsius, conversions=20_000):
    """How much too high the die reads when it is truly at this temperature."""
    file, die, rng = chip_file(), rig.virtual.parameters(serial), np.random.default_rng(0)
    volts = rng.normal(die.temp.output_v(celsius, code), die.temp.noise_v, conversions)
    mean_code = die.adc.convert(0.5 + volts / file.full_scale_v, rng).mean()
    return file.temp.centre_c + (mean_code - file.top_code / 2) * file.temp.resolution_c - celsius


def headroom_lost_c(rig, run):
    """Against the best code, and how much of a loss would be a tie.

    An error in the offset moves the two rivals apart, so a tie is twice its uncertainty.
    """
    found = {m.name: m for m in run.measurements}
    headrooms_c = true_headrooms_c(rig, run.serial)
    lost_c = max(headrooms_c) - headrooms_c[int(found["temp.trim_code"].value)]
    return lost_c, 2 * found["temp.headroom"].uncertainty


def misses_c(rig, lot):
    """By die: how far its offset, and its errors at both ends, are from the model's.

    The RTD's own error and the sockets' gradients are taken out: no soak can mend those.
    """
    rows, virtual = [], rig.virtual
    for run in lot.runs:
        found = {m.name: m.value for m in run.measurements}
        true = {
            c: true_offset_c(rig, run.serial, int(found["temp.trim_code"]), c)
            - virtual.chamber.gradients[run.socket - 1] * (c - virtual.room.oven.room_c)
            for c in (27, 39, 47)
        }
        ends = [found[f"temp.error_{c}c"] - (true[c] - true[39]) for c in (27, 47)]
        rows.append([found["temp.offset"] + virtual.errors.rtd_c - true[39], *ends])
    return np.array(rows)
