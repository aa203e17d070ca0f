"""The converter behind hum, a noisy data line, a poor filter and its own RC clock."""

import numpy as np
import pytest

from hil.chips import load
from hil.chips.injectable.procedures import adc
from hil.chips.injectable.procedures.aux_input import Sine, aux_input
from hil.errors import BenchError
from hil.procedures import filters
from hil.rig import BenchOptions, open_rig
from tests.chips.lab import errors, measured, notes


def opened(settings=None):
    return open_rig(load("injectable"), BenchOptions(mode="model", settings=settings or {}))


@pytest.mark.parametrize("side", [1, -1])
def test_a_good_die_passes_with_every_effect_at_its_harshest(side):
    settings = {
        "lab.aux_hum_v": 2e-3,
        "lab.bit_errors": 1e-4,
        "clock.flicker": 100e-6,
        "adc.full_scale_error": 0.03 * side,
        "fixture.filter_hd3": 5e-4 * side,
        "fixture.filter_corner_error": -0.2 * side,
    }
    record = measured("injectable", "adc", settings)
    assert record.verdict in ("pass", "marginal")
    assert "(mains)" in notes(record)["adc.sndr"]


def test_a_sparkle_code_is_the_dies_own_even_on_a_noisy_line():
    record = measured("injectable", "adc", {"lab.bit_errors": 1e-5}, ["sparkle-code"])
    assert [m.name for m in record.measurements if m.verdict == "fail"] == ["adc.sparkle_rate"]
    assert "to 768 are wrong, most as 512" in notes(record)["adc.sparkle_rate"]


@pytest.mark.parametrize(
    ("settings", "cause"),
    [
        ({"lab.bit_errors": 0.01}, "marker bits arrive wrong"),
        ({"adc.full_scale_error": 0.25}, "cannot overdrive"),
    ],
)
def test_what_the_bench_cannot_do_is_not_the_dies_fault(settings, cause):
    assert cause in errors(measured("injectable", "adc", settings))


def test_a_data_line_of_pure_noise_is_not_the_dies_fault():
    bits = np.random.default_rng(0).integers(2, size=20_000, dtype=np.uint8)
    with pytest.raises(BenchError, match="no bit of the stream is steady"):
        load("injectable").uplink.frame.decode(bits)


@pytest.mark.parametrize("bursts", [2, 99])
def test_a_capture_that_a_burst_spoiled_is_repeated(monkeypatch, bursts):
    with opened({"lab.bit_errors": 1e-4}) as rig, aux_input(rig.bench, rig.chip) as aux:
        capture, left = rig.chip.capture, iter(range(bursts))

        def with_a_burst(count):
            found = capture(count)
            found.codes[1000:1008] ^= 256 * (next(left, None) is not None)
            return found

        monkeypatch.setattr(rig.chip, "capture", with_a_burst)
        if bursts == 2:
            codes = aux.record(Sine(122.3, 0.72, 0.9), 1 << 16).codes
            assert np.abs(np.diff(codes)).max() < 30
        else:
            with pytest.raises(BenchError, match="spoiled 3 captures in a row"):
                aux.record(Sine(122.3, 0.72, 0.9), 1 << 16)


def test_no_sine_counts_on_the_filter_to_keep_it_within_the_rating():
    with opened({"fixture.filter_corner_error": 1}) as rig, aux_input(rig.bench, rig.chip) as aux:
        with pytest.raises(BenchError, match="rating of aux forbids"):
            aux.capture(Sine(150, 2.0, 0.9), 100)
        assert not rig.virtual.fixture.overstress


def test_a_band_full_of_lines_is_an_error(monkeypatch):
    monkeypatch.setattr(adc, "MOST_HIDDEN", 0.003)
    with opened({"lab.buzz_v": 1e-3}) as rig, pytest.raises(BenchError, match="lines hide"):
        adc.dynamics(rig.bench, rig.chip, 122.3, 0.72, points=1 << 15, band_hz=1e3)


@pytest.mark.parametrize("more", [{"lab.mains_hz": 60}, {"lab.scope_offset_v": 0.3}])
def test_the_filters_third_harmonic_is_measured_clear_of_the_mains(more):
    with opened({"lab.aux_hum_v": 2e-3, "fixture.filter_hd3": 2e-4} | more) as rig:
        found = filters.measure_hd3(rig.bench, "adc", "aux", 100.0, 0.72)
    assert abs(found.value - 2e-4) < found.uncertainty < 1e-4
