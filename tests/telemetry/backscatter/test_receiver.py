import math
from dataclasses import replace
from itertools import pairwise

import numpy as np
import pytest
from scipy.stats import binom

from hil.errors import InputError
from hil.telemetry.backscatter import BackscatterLink, Received, Receiver, ber_upper_bound
from hil.telemetry.frames import FrameFormat
from tests.telemetry.backscatter.modulator import FRAME, LINK, theory_db, transmit

XOR = replace(LINK, mixing="xor")
EDGE_FRAMES = 6  # may go at the two ends of a stretch of signal
DATA_BITS = FRAME.code_bits + FRAME.slot_bits


def assert_perfect(sent):
    received, status = sent.receive()
    whole = np.count_nonzero((sent.starts_s >= 0) & (sent.starts_s < len(sent.iq) / sent.rate_hz))
    assert whole - EDGE_FRAMES <= len(received) <= whole
    assert status.frames_lost == 0
    assert sent.bit_errors(received) == 0
    return status


@pytest.mark.parametrize("rate_hz", [2.5e6, 4e6, 10e6])
def test_error_rate_is_within_1_5_db_of_theory(rate_hz):
    sent = transmit(0.8, rate_hz, eb_n0_db=theory_db(1e-4) + 1.5, subcarrier=1.03, square=False)
    received, status = sent.receive()
    assert status.frames_lost == 0
    assert ber_upper_bound(sent.bit_errors(received), len(received) * DATA_BITS) < 1e-4


def test_markers_tell_the_error_rate_of_the_data():
    sent = transmit(0.3, 2.5e6, eb_n0_db=10.0, square=False)
    received, status = sent.receive()
    in_data = sent.bit_errors(received) / (len(received) * DATA_BITS)
    assert 1e-3 < in_data < 0.5 * math.exp(-(10**0.85) / 2)
    assert status.marker_errors / status.marker_bits == pytest.approx(in_data, rel=0.4)
    assert status.eb_n0_db == pytest.approx(10.0, abs=0.8)


@pytest.mark.parametrize("link", [LINK, XOR], ids=["ook", "xor"])
@pytest.mark.parametrize("rate_hz", [2.5e6, 4e6, 10e6])
@pytest.mark.parametrize("subcarrier", [0.92, 1.08])
@pytest.mark.parametrize("clock", [0.92, 1.08])
def test_finds_both_oscillators_under_a_carrier_60_db_up(link, rate_hz, subcarrier, clock):
    sent = transmit(0.03, rate_hz, link=link, subcarrier=subcarrier, clock=clock, carrier_db=60)
    status = assert_perfect(sent)
    assert status.bit_rate_hz.value == pytest.approx(192e3 * clock, rel=1e-4)
    assert status.subcarrier_hz.value == pytest.approx(1e6 * subcarrier, abs=20)
    assert status.carrier_offset_hz.value == pytest.approx(3100, abs=20)


@pytest.mark.parametrize("offset_hz", [-240e3, 0.0, 75e3, 240e3])
def test_the_carrier_may_be_off_centre(offset_hz):
    status = assert_perfect(transmit(0.06, offset_hz=offset_hz, square=False))
    assert status.carrier_offset_hz.value == pytest.approx(offset_hz, abs=20)


@pytest.mark.parametrize("link", [LINK, XOR], ids=["ook", "xor"])
@pytest.mark.parametrize("wander", [{"drift": 0.02}, {"jitter": 0.002}], ids=["drift", "jitter"])
def test_follows_oscillators_that_wander(link, wander):
    assert_perfect(transmit(0.3, 2.5e6, link=link, **wander))


@pytest.mark.parametrize("code", [0b1011100000, 0b0010111000, 0b0101110001, 0, 1023])
def test_data_may_imitate_the_preamble_or_never_change(code):
    assert_perfect(transmit(0.03, code=code))


def test_no_constant_code_on_a_held_slot_is_misread():
    """Here a false alignment, too, repeats in every frame."""
    imitations = [
        (code, slot)
        for code in range(1024)
        for slot in range(4)
        if (2 * f"10111000{code:010b}1001{slot:02b}")[1:31].count("10111000")
    ]
    assert len(imitations) > 40
    for code, slot in imitations:
        assert_perfect(transmit(0.005, 2.5e6, code=code, slot=slot))


@pytest.mark.parametrize("link", [LINK, XOR], ids=["ook", "xor"])
@pytest.mark.parametrize("length_s", [2e-4, 3e-3, 0.12])
def test_a_dropout_is_a_gap_of_the_right_length(link, length_s):
    sent = transmit(0.1 + length_s, 2.5e6, link=link, dropouts=[(0.05, 0.05 + length_s)])
    received, status = sent.receive()
    assert sent.bit_errors(received) == 0
    assert received.time_s == pytest.approx(sent.starts_s[sent.numbers(received)], abs=2e-6)
    silent = length_s * 192e3 * 0.991 / FRAME.length
    assert silent <= status.frames_lost <= silent + EDGE_FRAMES
    assert received.time_s[-1] > 0.099 + length_s


def test_relocks_to_a_chip_that_returns_at_other_rates():
    before, after = transmit(0.1, 2.5e6), transmit(0.1, 2.5e6, seed=1, subcarrier=0.94, clock=1.06)
    quiet = transmit(0.01, 2.5e6, dropouts=[(0, 1)])
    received, _ = replace(before, iq=np.concatenate((before.iq, quiet.iq, after.iq))).receive()
    late = received.time_s > 0.105
    assert received.time_s[late][[0, -1]] == pytest.approx([0.11, 0.21], abs=1e-3)
    assert (np.diff(received.index[late]) == 1).all()
    numbers = np.searchsorted(after.starts_s, received.time_s[late] - 0.11 - 1e-5)
    assert np.array_equal(received.code[late], after.codes[numbers])


def test_damaged_samples_cost_only_their_frames():
    sent = transmit(0.1, 2.5e6)
    sent.iq[[50_000, 130_000, 200_000]] = np.nan, np.inf, 1e30
    received, status = sent.receive()
    assert sent.bit_errors(received) == 0
    assert status.frames_good > 793 - 3 * EDGE_FRAMES


@pytest.mark.parametrize("link", [LINK, XOR], ids=["ook", "xor"])
def test_invents_nothing_without_a_signal(link):
    bare = transmit(0.2, 2.5e6, link=link, dropouts=[(0, 1)])
    for iq in bare.iq, np.zeros(100_000), np.ones(100_000), bare.iq[:7], bare.iq[:0]:
        received, status = replace(bare, iq=iq).receive()
        assert len(received) == 0
        assert status.bit_rate_hz is None
        assert status.silent_s == pytest.approx(len(iq) / 2.5e6)


def test_the_result_does_not_depend_on_the_cuts():
    sent = transmit(1.1, 2.5e6, eb_n0_db=11.0, dropouts=[(0.5, 0.52)])
    whole, status = sent.receive()
    rng = np.random.default_rng(0)
    for cuts in range(0, len(sent.iq), 4099), rng.integers(len(sent.iq), size=9), [1, 1, 2]:
        receiver = Receiver(sent.rate_hz, LINK)
        edges = pairwise([0, *sorted(cuts), len(sent.iq)])
        parts = [receiver.feed(sent.iq[first:stop]) for first, stop in edges]
        pieces = Received.concatenate([*parts, receiver.finish()])
        for name in "index", "slot", "code", "time_s":
            assert np.array_equal(getattr(pieces, name), getattr(whole, name))
        assert receiver.status == status


def test_another_frame_at_other_rates():
    link = BackscatterLink(FrameFormat("110100", 12, "01", 1, frames_per_slot=4), 50e3, 400e3)
    assert_perfect(transmit(0.1, 2e6, link=link))


@pytest.mark.parametrize("rate_hz", [2e6, 4.0, 1e12, math.nan])
def test_a_rate_that_cannot_hold_the_sidebands_is_refused(rate_hz):
    with pytest.raises(InputError, match=r"sample at 2\.392e\+06 to"):
        Receiver(rate_hz, LINK)


@pytest.mark.parametrize("errors", [0, 1, 17])
def test_the_bound_leaves_five_percent_to_chance(errors):
    assert binom.cdf(errors, 10_000, ber_upper_bound(errors, 10_000)) == pytest.approx(0.05)
