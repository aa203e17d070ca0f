import numpy as np
import pytest

from hil.errors import ChipError, InputError
from hil.telemetry.fsk import FskLink, discriminate, find_bursts, words

LINK = FskLink(5000, 15e3, "11100101")
PERIOD_BITS = 26.5
EVERY_WORD = np.random.default_rng(0).permutation(256)


def transmitted(sent, *, rate_hz=250e3, baud_hz=5000, offset_hz=0, cnr_db=30, header=LINK.header):
    """Continuous-phase FSK in white noise. The first burst starts one period in."""
    bit_times = (
        np.arange(int((len(sent) + 2) * PERIOD_BITS * rate_hz / baud_hz)) * baud_hz / rate_hz
    )
    frames = ["", *(f"{header}{word:08b}" for word in sent), ""]
    table = np.array([[int(bit) for bit in frame.ljust(27, "0")] for frame in frames])
    bits = table[(bit_times // PERIOD_BITS).astype(int), (bit_times % PERIOD_BITS).astype(int)]
    phases = 2 * np.pi * np.cumsum(offset_hz + 15e3 * (2 * bits - 1)) / rate_hz
    return np.exp(1j * phases) + noise(len(phases)) * 10 ** (-cnr_db / 20)


def noise(count):
    return np.random.default_rng(1).standard_normal(2 * count).view(complex) / np.sqrt(2)


def received(iq, rate_hz=250e3):
    factor = LINK.decimation(rate_hz)
    track_hz = discriminate(iq.astype(np.complex64), rate_hz, factor)
    return find_bursts(track_hz, rate_hz / factor, LINK)


@pytest.mark.parametrize(
    ("rate_hz", "baud_hz", "offset_hz", "cnr_db"),
    [
        (250e3, 5000, 0, 30),
        (250e3, 4730, 70e3, 30),
        (250e3, 5270, -70e3, 30),
        (250e3, 5011, 15e3, 6),
        (192e3, 4950, -15e3, 20),
        (1.024e6, 5000, 200e3, 10),
    ],
)
def test_every_word_arrives(rate_hz, baud_hz, offset_hz, cnr_db):
    iq = transmitted(
        EVERY_WORD, rate_hz=rate_hz, baud_hz=baud_hz, offset_hz=offset_hz, cnr_db=cnr_db
    )
    bursts = received(iq, rate_hz)
    assert words(bursts.levels_hz, LINK).tolist() == EVERY_WORD.tolist()
    assert bursts.baud_hz.value == pytest.approx(baud_hz, rel=1e-3)
    assert bursts.middle_hz == pytest.approx(offset_hz, abs=500)
    starts_s = np.arange(1, 257) * PERIOD_BITS / baud_hz
    assert bursts.starts_s == pytest.approx(starts_s, abs=0.15 / baud_hz)


@pytest.mark.parametrize("word", [0, 255, 0b11100101, 0b01110010])
def test_a_steady_word_cannot_pass_for_the_header(word):
    assert words(received(transmitted([word] * 30)).levels_hz, LINK).tolist() == [word] * 30


def test_a_wrong_header_bit_is_kept_to_be_counted():
    bursts = received(transmitted(EVERY_WORD[:30], header="11100111"))
    assert ((bursts.levels_hz[:, :8] > 0) != LINK.header_bits).sum() == 30


def test_a_burst_cut_by_either_end_is_left_out():
    period = round(PERIOD_BITS * 50)
    iq = transmitted(EVERY_WORD[:30])[period + 200 : 30 * period + 600]
    assert words(received(iq).levels_hz, LINK).tolist() == EVERY_WORD[1:29].tolist()


def test_no_place_of_the_cut_makes_a_wrong_word():
    iq, sent = transmitted(EVERY_WORD[:16], cnr_db=10), EVERY_WORD[:16].tolist()
    for cut in range(0, round(PERIOD_BITS * 50), 5):
        found = words(received(iq[900 + cut : 20_000 + cut]).levels_hz, LINK).tolist()
        assert found in (sent[first : first + len(found)] for first in (0, 1, 2)), cut


@pytest.mark.parametrize(
    "iq",
    [
        noise(500_000),
        np.zeros(50_000),
        1 + noise(50_000) / 30,
        transmitted(EVERY_WORD, baud_hz=9600),
        transmitted(EVERY_WORD, baud_hz=4000),
        transmitted(EVERY_WORD, header="10011010"),
    ],
    ids=["noise", "nothing", "carrier", "fast", "slow", "another header"],
)
def test_anything_else_is_no_link(iq):
    with pytest.raises(ChipError, match="no bursts with the header 11100101"):
        received(iq)


def test_bad_settings_are_refused():
    for header in "", "0xE5", "01100101", "11110000":
        with pytest.raises(InputError, match="cannot be found"):
            FskLink(5000, 15e3, header)
    with pytest.raises(InputError, match="raise the radio's rate"):
        LINK.decimation(48e3)
    with pytest.raises(InputError, match="record for longer"):
        received(noise(1000))
