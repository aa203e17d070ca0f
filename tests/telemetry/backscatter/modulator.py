"""A plain, slow transmitter that shares no code with the receiver or the virtual radio."""

import math
from dataclasses import dataclass

import numpy as np

from hil.telemetry.backscatter import BackscatterLink, Received, Receiver
from hil.telemetry.frames import FrameFormat

FRAME = FrameFormat("10111000", 10, "1001", 2)
LINK = BackscatterLink(FRAME, 192e3, 1e6)
SIDEBAND = 5e-4  # the amplitude of each, while the subcarrier is on


@dataclass
class Sent:
    iq: np.ndarray
    rate_hz: float
    link: BackscatterLink
    slots: np.ndarray
    codes: np.ndarray
    starts_s: np.ndarray

    def receive(self):
        receiver = Receiver(self.rate_hz, self.link)
        return Received.concatenate([receiver.feed(self.iq), receiver.finish()]), receiver.status

    def numbers(self, received):
        """Which frames these should be, going by the first one's time and by `index` alone."""
        return np.abs(self.starts_s - received.time_s[0]).argmin() + received.index

    def bit_errors(self, received):
        """In codes and slots."""
        sent = self.numbers(received)
        wrong = np.append(self.codes[sent] ^ received.code, self.slots[sent] ^ received.slot)
        return int(np.bitwise_count(wrong).sum())


def theory_db(ber):
    """The Eb/N0 at which non-coherent OOK has this error rate, 0.5·exp(-Eb/2N0)."""
    return 10 * math.log10(-2 * math.log(2 * ber))


def transmit(
    seconds,
    rate_hz=4e6,
    *,
    link=LINK,
    seed=0,
    eb_n0_db=25.0,
    carrier_db=60.0,
    offset_hz=3100.0,
    subcarrier=1.013,  # times nominal
    clock=0.991,
    drift=0.0,  # of both oscillators, in opposite directions, per second
    jitter=0.0,  # of each period of both, rms
    square=True,  # sampled without a filter, so every harmonic aliases
    code=None,
    slot=None,
    dropouts=(),  # (from, to) in seconds
):
    rng = np.random.default_rng(seed)
    frame = link.frame
    t = np.arange(round(seconds * rate_hz)) / rate_hz

    def walk(variance_per_s):
        knots = np.arange(0, seconds + 2e-5, 1e-5)
        steps = rng.normal(0, math.sqrt(variance_per_s * 1e-5), len(knots))
        return np.interp(t, knots, steps.cumsum())

    def cycles(hz, drift):
        ideal = hz * (t + drift * t * (t - seconds) / 2)
        return ideal + walk(jitter**2 * hz) if jitter else ideal

    position = cycles(link.bit_rate_hz * clock, drift) + rng.uniform(1, frame.length)
    count = int(position[-1]) // frame.length + 2
    codes = rng.integers(0, 2**frame.code_bits, count) if code is None else np.resize(code, count)
    slots = np.arange(count) // frame.frames_per_slot % 2**frame.slot_bits
    slots = slots if slot is None else np.full(count, slot)
    text = "".join(
        frame.preamble
        + format(c, f"0{frame.code_bits}b")
        + frame.postamble
        + format(s, f"0{frame.slot_bits}b")[: frame.slot_bits]
        for c, s in zip(codes, slots, strict=True)
    )
    bits = np.array([digit == "1" for digit in text])[position.astype(int)]

    tone = np.cos(2 * np.pi * (cycles(link.subcarrier_hz * subcarrier, -drift) + rng.random()))
    if link.mixing == "xor":
        load = np.where(bits, -1, 1) * (np.pi / 2 * np.sign(tone) if square else 2 * tone)
    else:  # a switch is open or closed, so the data also shows around the carrier
        load = bits * (np.pi * (tone > 0) if square else 2 * tone)
    for start_s, stop_s in dropouts:
        load[(t >= start_s) & (t < stop_s)] = 0

    field = 10 ** (carrier_db / 20) + load * np.exp(2j * np.pi * rng.random())
    phase = 2 * np.pi * (offset_hz * t + rng.random()) + walk(10.0)  # 1 rad in 0.1 s
    iq = SIDEBAND * field * np.exp(1j * phase) + (0.02 - 0.01j)

    on = 1.0 if link.mixing == "xor" else bits.mean()
    eb = 2 * SIDEBAND**2 * on / (link.bit_rate_hz * clock)
    n0 = eb / 10 ** (eb_n0_db / 10)
    iq += rng.normal(0, math.sqrt(n0 * rate_hz / 2), 2 * len(t)).view(complex)
    starts_s = np.interp(frame.length * np.arange(count), position, t, left=-1, right=1e9)
    return Sent(iq.astype(np.complex64), rate_hz, link, slots, codes, starts_s)
