"""Spurs within a few bins of the tone, of DC or of half the rate. The rate makes a bin 1 Hz."""

import numpy as np
import pytest

from hil.analysis import adc_spectrum
from tests.analysis.converter import coloured

COUNT, LONG = 4096, 65_536
NOISE_DBC = -80


def line(cycles, level_dbc, count=COUNT, phase=1.0):
    return 10 ** (level_dbc / 20) * np.cos(2 * np.pi * cycles * np.arange(count) / count + phase)


def tone(cycles, count=COUNT, *, lead=0.0, gain=0.0, seed=0):
    noise = np.random.default_rng(seed).normal(0, 10 ** (NOISE_DBC / 20) / 2**0.5, count)
    return (1 + gain) * line(cycles, 0, count, 0.3 + lead) + noise


def said(found, words):
    return any(words in warning for warning in found.warnings)


def assert_spur(found, place, level_dbc):
    assert found.sfdr_db == pytest.approx(-level_dbc, abs=0.5)
    assert found.spur_hz == pytest.approx(place, abs=0.2)
    unwanted = 10 ** (level_dbc / 10) + 10 ** (NOISE_DBC / 10)
    assert found.sndr_db == pytest.approx(-10 * np.log10(unwanted), abs=0.3)


@pytest.mark.parametrize(
    ("count", "cycles", "place", "level_dbc"),
    [
        (COUNT, 331, 333, -60),
        (COUNT, 331, 328, -85),
        (COUNT, 331, 330, -60),
        (COUNT, 331.4, 333.1, -35),
        (COUNT, 331.4, 325.2, -60),
        (COUNT, 13, 16, -60),
        (COUNT, 2021.3, 2024, -60),
        (COUNT, 331, 2, -60),
        (COUNT, 331.4, 3.6, -80),
        (COUNT, 19, 6, -60),
        (LONG, 3301, 3304, -60),
        (LONG, 3301.4, 3299.2, -95),
        (LONG, 3301.4, 2.5, -95),
    ],
)
def test_a_close_spur_sets_the_sfdr_and_counts_as_noise(count, cycles, place, level_dbc):
    found = adc_spectrum(tone(cycles, count) + line(place, level_dbc, count), count)
    assert_spur(found, place, level_dbc)
    assert said(found, "close to DC" if place < 8 else "close to the tone")
    assert len(found.warnings) == 1


@pytest.mark.parametrize("count", [COUNT, LONG])
@pytest.mark.parametrize("modulated", ["lead", "gain"])
def test_each_sideband_has_half_the_depth_of_a_modulation(count, modulated):
    found = adc_spectrum(tone(1331.4, count, **{modulated: line(3, -54, count)}), count)
    assert [found.sfdr_db, found.sndr_db] == pytest.approx([60.02, 56.99], abs=0.1)
    assert abs(found.spur_hz - 1331.4) == pytest.approx(3, abs=0.1)


def test_several_close_spurs_add_up():
    found = adc_spectrum(tone(331.4) + line(334, -60) + line(326.9, -63) + line(3, -63), COUNT)
    assert [found.sfdr_db, found.sndr_db] == pytest.approx([60, 56.96], abs=0.1)


@pytest.mark.parametrize(("cycles", "place"), [(331.4, 2048), (331.4, 2047.5), (1365.5, 2047.5)])
@pytest.mark.parametrize("phase", [0, 1.5])
def test_a_spur_at_half_the_rate(cycles, place, phase):
    spur = line(place, -60, phase=phase)
    found = adc_spectrum(tone(cycles) + spur, COUNT)
    assert found.sfdr_db == pytest.approx(-10 * np.log10(2 * np.mean(spur**2)), abs=0.6)
    assert found.spur_hz == pytest.approx(place, abs=0.5)


def test_a_long_record_with_a_spur_beside_half_the_rate():
    found = adc_spectrum(tone(3301.4, LONG) + line(LONG / 2 - 0.5, -60, LONG, 1.5), LONG)
    assert found.sfdr_db == pytest.approx(60, abs=0.6)


def test_a_spur_beyond_the_band_does_not_count():
    found = adc_spectrum(tone(331.4) + line(336, -60), COUNT, 333)
    assert found.sndr_db > 80


@pytest.mark.parametrize("slope", [1, 2, 3])
@pytest.mark.parametrize("seed", range(3))
def test_noise_that_rises_towards_the_tone_or_dc_is_no_spur(slope, seed):
    lead, gain, offset = (1e-3 * coloured(COUNT, slope, 3 * seed + n) for n in range(3))
    found = adc_spectrum(tone(331.4, lead=10 * lead, gain=gain, seed=seed) + offset, COUNT)
    assert not said(found, "lies close")


@pytest.mark.parametrize("cycles", [409.2, 409.95])
def test_a_harmonic_that_aliases_close_stays_a_harmonic(cycles):
    lead = 3e-3 * coloured(COUNT, 3, 0)
    ninth = line(9 * cycles, -50, phase=9 * lead)
    found = adc_spectrum(tone(cycles, lead=lead) + ninth, COUNT)
    assert not said(found, "lies close")
    assert found.sfdr_db == pytest.approx(50, abs=0.5)


@pytest.mark.parametrize(
    ("cycles", "place", "level_dbc"),
    [(1755.07, 5.2, -42), (1365.58, 3.3, -60), (819.37, 821.87, -54), (1025.32, 4.8, -33)],
)
def test_a_close_spur_does_not_spoil_the_fit_of_crowded_harmonics(cycles, place, level_dbc):
    found = adc_spectrum(tone(cycles) + line(place, level_dbc), COUNT)
    assert found.sndr_db == pytest.approx(-level_dbc, abs=1.5)


def test_a_far_sideband_of_a_slow_tone_is_no_spur_by_dc():
    found = adc_spectrum(tone(15.3, lead=line(10.5, -40)), COUNT)
    assert not said(found, "lies close")


@pytest.mark.parametrize("lead", [line(0.9, -30), line(3, 0)], ids=["slow", "deep"])
def test_a_clock_that_wanders_is_no_spur(lead):
    found = adc_spectrum(tone(331.4, lead=lead), COUNT)
    assert found.sndr_db == pytest.approx(-NOISE_DBC, abs=0.5)


def test_a_spur_stands_out_from_phase_noise_though_its_side_may_not():
    weak, strong = (
        adc_spectrum(tone(331.4, lead=rms * coloured(COUNT, 3, 0)) + line(334, -60), COUNT)
        for rms in (1e-4, 3e-2)
    )
    assert [weak.sfdr_db, strong.sfdr_db] == pytest.approx([60, 60], abs=0.5)
    assert [said(found, "on which side") for found in (weak, strong)] == [False, True]


@pytest.mark.parametrize(
    ("samples", "words"),
    [
        (tone(331.4) + line(1, -60), "DC cannot be told"),
        (tone(331.4) + line(331.9, -60), "the tone cannot be told"),
        (tone(5) + line(7, -60), "the tone cannot be told"),
    ],
    ids=["by DC", "by the tone", "few cycles"],
)
def test_what_cannot_be_told_from_drift_gets_a_warning(samples, words):
    assert said(adc_spectrum(samples, COUNT), words)


@pytest.mark.parametrize("cycles", [5, 7])
def test_a_tone_of_few_cycles_gains_no_spur(cycles):
    found = adc_spectrum(tone(cycles) + line(500, -90), COUNT)
    assert (found.sfdr_db, found.spur_hz) == pytest.approx((90, 500), abs=1)


def test_a_drift_below_the_largest_spur_is_left_out_without_a_warning():
    found = adc_spectrum(tone(331.4) + line(0.5, -70) + line(662.8, -60), COUNT)
    assert found.snr_db == pytest.approx(-NOISE_DBC, abs=0.2)
    assert not found.warnings


def test_a_drift_too_slight_for_the_sndr_is_still_no_spur():
    count = 2 * LONG
    assert adc_spectrum(tone(211.4, count) + line(1, -109, count), count).spur_hz > 8


def test_shaped_noise_is_no_drift():
    shaped = np.diff(np.random.default_rng(1).normal(0, 0.3, 16_384 + 3), 3)
    assert not adc_spectrum(tone(53.3, 16_384) + shaped, 16_384, 128).warnings


def test_a_named_window_says_that_it_hides_a_spur():
    found = adc_spectrum(tone(331) + line(333, -60), COUNT, window="blackman-harris")
    assert said(found, "without a window the SFDR is 60.0 dB")
