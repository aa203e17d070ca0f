import numpy as np
import pytest

from hil.analysis import adc_spectrum
from hil.analysis.adc.record import ClippedError
from hil.errors import InputError
from tests.analysis.converter import record

LONG = 131_072


def assert_true(found, truth):
    assert [found.sndr_db, found.snr_db] == pytest.approx(truth[:2], abs=0.1)
    assert found.sfdr_db == pytest.approx(truth[2], abs=0.3)


@pytest.mark.parametrize("count", [8192, LONG])
@pytest.mark.parametrize("bits", [8, 10, 12, 14, 16])
@pytest.mark.parametrize("offset", [0, 0.13, 0.5, 0.77])
def test_figures_wherever_the_tone_falls_between_bins(count, bits, offset):
    codes, truth = record(count, 211 + offset, bits, seed=bits)
    found = adc_spectrum(codes, count)
    assert_true(found, truth)
    assert found.tone_hz == pytest.approx(211 + offset, abs=1e-3)
    assert found.amplitude == pytest.approx(0.45 * 2**bits, rel=1e-3)


@pytest.mark.parametrize("count", [10_000, 100_001])
@pytest.mark.parametrize(("tone_hz", "third_hz"), [(190.4, 428.8), (371.3, 113.9), (498.9, 496.7)])
def test_aliased_harmonics_count_as_distortion(count, tone_hz, third_hz):
    codes, truth = record(count, tone_hz / 1000 * count)
    found = adc_spectrum(codes, 1000)
    assert_true(found, truth)
    assert found.spur_hz == pytest.approx(third_hz, abs=0.01)
    assert found.thd_db == pytest.approx(10 * np.log10(1e-6 + 10**-6.6), abs=0.3)


@pytest.mark.parametrize("count", [4096, LONG])
def test_the_form_of_the_codes_does_not_matter(count):
    codes, _ = record(count, 101.3, 16)
    kept = codes.copy()
    forms = codes, codes.astype(np.uint16), (codes - 2**15).astype(np.int16), codes * 1e-5 - 0.3
    figures = [adc_spectrum(form, 1).sndr_db for form in forms]
    assert figures == pytest.approx(4 * figures[:1], abs=1e-3)
    assert (codes == kept).all()


def test_an_ideal_quantiser_has_its_own_number_of_bits():
    codes = np.round(2047.49 * np.sin(0.7312345 * np.arange(LONG)))
    assert adc_spectrum(codes, 1).enob == pytest.approx(12, abs=0.02)


@pytest.mark.parametrize("count", [16_384, LONG])
def test_a_band_and_a_wandering_clock(count):
    codes, truth = record(count, 122.3 / 8000 * count, 10, band=1 / 8, wander_ppm=20)
    assert_true(adc_spectrum(codes, 8000, 1000), truth)


@pytest.mark.parametrize("count", [8192, LONG])
def test_a_spur_that_is_no_harmonic_sets_the_sfdr(count):
    codes, _ = record(count, 211.3)
    spur = 0.45 * 2**12 * 10 ** (-50 / 20) * np.sin(2 * np.pi * 1500.5 * np.arange(count) / count)
    found = adc_spectrum(codes + spur, count)
    assert found.sfdr_db == pytest.approx(50, abs=0.3)
    assert found.spur_hz == pytest.approx(1500.5, abs=1)


def test_the_uncertainty_is_the_scatter_between_records():
    found = [adc_spectrum(record(LONG // 2, 2003.7, seed=n)[0], 1) for n in range(30)]
    scatter_db = 2 * np.std([f.snr_db for f in found], ddof=1)
    assert scatter_db == pytest.approx(found[0].snr_uncertainty_db, rel=0.4)


def test_the_plotted_spectrum_survives_reuse_of_the_buffer():
    codes, _ = record(LONG, 2000)
    found = adc_spectrum(codes, LONG)
    codes[:] = 0
    assert found.spectrum_dbc[[1999, 5999]] == pytest.approx([0, -60], abs=0.2)


def test_a_window_that_leaks_says_so():
    codes, truth = record(8192, 211.4)
    found = adc_spectrum(codes, 1, window="hamming")
    assert found.sndr_db < truth[0] - 10
    assert "leakage of the hamming window" in found.warnings[0]


SINE = record(4096, 101.3)[0]


@pytest.mark.parametrize(
    ("codes", "message"),
    [
        (np.full(4096, 512), "constant at 512"),
        (SINE[:50], "too short"),
        ([], "too short"),
        (record(4096, 0.8)[0], "too short for its tone"),
        (200 * ["high"], "not numeric"),
        (np.append(SINE, np.nan), "sample 4097 is not a finite"),
        (SINE + 1j, "complex"),
        (SINE.reshape(2, -1), "one channel"),
        (np.random.default_rng(0).normal(size=4096), "no tone"),
        (np.random.default_rng(0).normal(size=LONG), "no tone"),
    ],
)
def test_refusals(codes, message):
    with pytest.raises(InputError, match=message):
        adc_spectrum(codes, 1000)


@pytest.mark.parametrize(("low", "high"), [(0, 3880), (215, 4095), (1000, 3000)])
def test_clipping_at_either_end(low, high):
    with pytest.raises(ClippedError, match="clipped"):
        adc_spectrum(SINE.clip(low, high), 1000)


@pytest.mark.parametrize(
    ("rate_hz", "band_hz", "message"),
    [(0, None, "rate"), (np.nan, None, "rate"), (1000, 600, "half the rate"), (1000, 1, "short")],
)
def test_a_rate_or_band_that_cannot_be(rate_hz, band_hz, message):
    with pytest.raises(InputError, match=message):
        adc_spectrum(SINE, rate_hz, band_hz)
