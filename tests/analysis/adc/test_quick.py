"""A steady tone takes one of the quick methods, and they agree with the general fit."""

import numpy as np
import pytest

from hil.analysis import adc_spectrum
from hil.analysis.adc import rows, spectrum
from hil.analysis.adc.fit import by_fit
from hil.analysis.adc.steady import by_steady_fit, rough_cycles
from tests.analysis.converter import record

LONG = 131_072


@pytest.fixture
def only_quick(monkeypatch):
    for name in "by_fit", "find_close", "track":
        monkeypatch.setattr(spectrum, name, lambda *_, name=name: pytest.fail(f"{name} was used"))


@pytest.mark.usefixtures("only_quick")
@pytest.mark.parametrize("count", [16_384, 20_001, 50_000, 100_000, LONG])
@pytest.mark.parametrize(("band", "tone"), [(1 / 2, 0.3137), (1 / 8, 0.0153), (1 / 32, 0.0011)])
def test_a_steady_tone_is_spared_the_slow_methods(count, band, tone):
    codes, truth = record(count, tone * count, band=band)
    found = adc_spectrum(codes, 1, band)
    assert [found.sndr_db, found.snr_db, found.sfdr_db] == pytest.approx(truth, abs=0.05)


@pytest.mark.usefixtures("only_quick")
@pytest.mark.parametrize(("count", "cycles"), [(16_384, 253), (LONG, 2017)])
def test_so_is_an_ideal_quantiser_whose_own_lines_lie_close(monkeypatch, count, cycles):
    if count == LONG:
        monkeypatch.delattr(spectrum, "by_steady_fit")
    codes = np.round(2000 * np.sin(2 * np.pi * cycles * np.arange(count) / count))
    assert adc_spectrum(codes, 1).sndr_db == pytest.approx(73.80, abs=0.1)


@pytest.mark.usefixtures("only_quick")
def test_so_is_a_long_record_that_drifts_evenly():
    codes, truth = record(LONG, 2003.7)
    found = adc_spectrum(codes + np.linspace(0, 2, LONG), 1)
    assert found.snr_db == pytest.approx(truth[1], abs=0.05)


@pytest.mark.usefixtures("only_quick")
@pytest.mark.parametrize(
    ("cycles", "unused"), [(211.3, "by_flat_window"), (2003.7, "by_steady_fit")]
)
def test_a_long_record_takes_one_transform(monkeypatch, cycles, unused):
    monkeypatch.setattr(spectrum, unused, lambda *_: pytest.fail(f"{unused} was used"))
    codes, truth = record(LONG, cycles)
    assert adc_spectrum(codes, 1).sndr_db == pytest.approx(truth[0], abs=0.05)


@pytest.mark.parametrize(("count", "cycles"), [(1024, 37.3), (4099, 1777.7), (6000, 9.6)])
@pytest.mark.parametrize("bits", [8, 20])
def test_the_closed_form_is_the_general_fit(count, cycles, bits):
    codes, _ = record(count, cycles, bits)
    quick = by_steady_fit(codes, count // 2, rough_cycles(codes, count // 2))
    general = by_fit(codes, count // 2)
    assert quick.cycles == pytest.approx(general.cycles, abs=1e-4)
    for name in "tone", "distortion", "noise", "spur":
        assert getattr(quick, name) == pytest.approx(getattr(general, name), rel=5e-3)


def test_a_slow_tone_is_not_passed_over_for_a_weaker_one():
    codes, _ = record(16_384, 10)
    weaker = 900 * np.cos(2 * np.pi * 3001 * np.arange(16_384) / 16_384)
    assert adc_spectrum(codes + weaker, 16_384).tone_hz == pytest.approx(10, abs=0.01)


@pytest.mark.parametrize("cycles", [512, 512.001])
def test_harmonics_that_coincide_are_left_to_the_general_fit(cycles):
    codes, _ = record(4096, cycles)
    assert "alias too near" in adc_spectrum(codes, 1).warnings[0]


def test_noise_beyond_the_band_does_not_leak_into_it():
    codes, truth = record(16_384, 253.3, band=1 / 16)
    beyond = 300 * np.cos(2 * np.pi * 1100.5 * np.arange(16_384) / 16_384)
    assert adc_spectrum(codes + beyond, 16, 1).snr_db == pytest.approx(truth[1], abs=0.5)


@pytest.mark.parametrize("count", [128, 1000, 1001, 1002, 1004, 4112])
def test_the_transform_by_rows_is_numpys(count):
    samples = np.random.default_rng(count).normal(size=count)
    expected = np.fft.rfft(samples, norm="forward")
    assert rows.spectrum(samples.astype(np.float32)) == pytest.approx(expected, abs=1e-6)
