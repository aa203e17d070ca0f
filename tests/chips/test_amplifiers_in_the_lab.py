"""Gain, corners and noise under hum, offsets, tails and a non-linear feedback resistor."""

import re
from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest

from hil.chips import load
from hil.chips.injectable.procedures import ecg
from hil.errors import BenchError
from hil.procedures import amplifier
from hil.procedures.settling import settle
from hil.rig import BenchOptions, open_rig
from hil_instruments.roles import Trace
from tests.chips.lab import errors, measured, notes


def opened(settings=None):
    return open_rig(load("injectable"), BenchOptions(mode="model", settings=settings or {}))


def test_a_good_ecg_channel_passes_at_the_end_of_every_ordinary_range():
    die = {"ecg.input_offset_v": 60e-6, "ecg.tail_v": 70e-6, "ecg.pseudo_resistor_v": 0.1}
    lab = {"lab.hum_v": 1e-6, "lab.pickup_v": 5e-3, "lab.switcher_v": 2e-6}
    record = measured("injectable", "ecg", die | lab)
    assert record.verdict == "pass"
    assert re.search(r"at (731|730\.9) Hz", notes(record)["ecg.noise"])


def test_hum_that_saturates_the_highest_gain_is_an_error():
    record = measured("injectable", "ecg", {"lab.hum_v": 60e-6})
    assert "hum may be saturating" in errors(record)


def test_a_tone_that_interference_drowns_is_no_dead_die():
    settings = {"lab.buzz_v": 300e-6, "lab.mains_hz": 1.0}
    with opened(settings) as rig, ecg._powered(rig.bench, rig.chip) as path:
        rig.chip.configure(ecg_gain=0)
        stage = amplifier.Amplifier(path, "ecg_in", ecg._output(path, rig.chip), 20e-6)
        with pytest.raises(BenchError, match="interference drowns"):
            stage.levelled(13.0, 20e-6 * 178)


def test_a_level_that_the_generator_cannot_halve_is_doubled():
    with opened() as rig, ecg._powered(rig.bench, rig.chip) as path:
        stage = replace(ecg._set(path, rig.chip, 7, 3), input_vpp=3e-6)
        gain_db = amplifier.gain_db(stage, 13.0)
    assert gain_db.value == pytest.approx(79, abs=gain_db.uncertainty)


def test_an_output_that_never_settles_is_an_error():
    now = [0.0]
    clock = SimpleNamespace(now=lambda: now[0], sleep=lambda s: now.append(now.pop() + s))
    drifting = SimpleNamespace(record=lambda *_: Trace(np.full(9, 1e-3 * now[0]), 1.0))
    with pytest.raises(BenchError, match="still drifts"):
        settle(drifting, clock, 1e-3)
