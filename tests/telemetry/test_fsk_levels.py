import numpy as np
import pytest

from hil.telemetry import fsk
from tests.telemetry.test_fsk import EVERY_WORD, LINK, noise, received, transmitted


@pytest.mark.parametrize("cnr_db", [18, 40])
def test_the_envelope_gives_the_spike_the_noise_and_the_spread_of_the_levels(cnr_db):
    clean = transmitted(EVERY_WORD, offset_hz=15e3, cnr_db=cnr_db)  # it idles on the spike
    iq, found = fsk.centred((clean + 0.7 - 0.4j).astype(np.complex64))
    assert np.abs(iq - clean).max() < 0.02
    assert 10 * np.log10(found) == pytest.approx(-cnr_db, abs=0.7)
    levels_hz = received(iq).levels_hz
    spread_hz = levels_hz[levels_hz > 0].std()
    assert fsk.level_noise_hz(found, 250e3, LINK) == pytest.approx(spread_hz, rel=0.2)


@pytest.mark.parametrize("codes_rms", [0.0, 0.2, 5.0])
def test_silence_is_no_carrier_however_few_codes_it_fills(codes_rms):
    iq = np.round(codes_rms * noise(20_000) + 24.5 - 14.4j) / 2048
    assert fsk.centred(iq.astype(np.complex64))[1] > 0.1


def test_the_deviation_leaves_out_the_symbols_beside_an_edge():
    bits = np.tile([0, 0, 1, 1, 1, 0, 1, 0], (20, 1))
    beside = np.array([0, 1, 1, 0, 1, 1, 1, 1])
    assert fsk.deviation_hz((2 * bits - 1) * (15e3 + 50 * beside)).value == 15e3
