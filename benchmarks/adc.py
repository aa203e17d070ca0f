"""`adc_spectrum` beside genalyzer and a bare FFT: CPU time, and error against known truth.

The peer is optional: pip install genalyzer genalyzer-fftw
"""

import statistics
import sys
import time
from pathlib import Path

import numpy as np

sys.path.insert(0, str(Path(__file__).parents[1]))

from hil.analysis import adc_spectrum
from tests.analysis.converter import record

POINTS, BITS, RATE_HZ = 131_072, 12, 8000.0
ROUNDS, CALLS = 30, 10  # the contenders take turns, so that a busy machine slows all alike
RECORDS = 100
LEAST_SPEED_UP, MOST_FFTS = 2.5, 2.0


def ours(codes):
    found = adc_spectrum(codes, RATE_HZ)
    return found.sndr_db, found.snr_db, found.sfdr_db


def genalyzer():
    """Set up once, outside the timing."""
    try:
        import genalyzer as gn
    except (ImportError, OSError):
        print("genalyzer is not installed, so the comparison with it is skipped.")
        return None
    gn.fa_create("peer")
    gn.fa_max_tone("peer", "A", gn.FaCompTag.SIGNAL, 4)
    gn.fa_hd("peer", 10)
    for group in gn.FaSsb.DEFAULT, gn.FaSsb.DC, gn.FaSsb.WO:
        gn.fa_ssb("peer", group, 4)
    gn.fa_fsample("peer", RATE_HZ)

    def analyse(codes):
        window, scale = gn.Window.BLACKMAN_HARRIS, gn.RfftScale.DBFS_SIN
        found = gn.fft_analysis("peer", gn.rfft(codes, 1, len(codes), window, scale), len(codes))
        return found["sinad"], found["snr"], found["sfdr"]

    return analyse


def speed(contenders):
    codes, _ = record(POINTS, 122.3 / RATE_HZ * POINTS, BITS)
    rounds = {name: [] for name in contenders}
    for _ in range(ROUNDS):
        for name, analyse in contenders.items():
            analyse(codes)
            start = time.process_time()
            for _ in range(CALLS):
                analyse(codes)
            rounds[name].append((time.process_time() - start) / CALLS)
    print(f"Median CPU time for {POINTS:,} points")
    seconds = {name: statistics.median(times) for name, times in rounds.items()}
    for name, spent in seconds.items():
        print(f"  {name:16}{1e3 * spent:6.2f} ms")
    ffts = seconds["adc_spectrum"] / seconds["numpy.fft.rfft"]
    print(f"  {ffts:.2f} times the FFT; at most {MOST_FFTS}: {verdict(ffts <= MOST_FFTS)}")
    if "genalyzer" in seconds:
        gain = seconds["genalyzer"] / seconds["adc_spectrum"]
        met = verdict(gain >= LEAST_SPEED_UP)
        print(f"  {gain:.2f} times as fast as genalyzer; at least {LEAST_SPEED_UP}: {met}")


def verdict(met):
    return "met" if met else "MISSED"


def accuracy(contenders):
    print(
        f"Median / worst error in dB over {RECORDS} records of 8 to 16 bits, with the tone anywhere"
    )
    print(f"  {'points':>8}  {'':14}{'SNDR':>14}{'SNR':>14}{'SFDR':>14}")
    random = np.random.default_rng(0)
    for count in 4096, 32_768, POINTS:
        errors = {name: [] for name in contenders}
        for seed in range(RECORDS):
            codes, truth = record(
                count, random.uniform(10, count / 2 - 10), 8 + seed % 9, seed=seed
            )
            for name, analyse in contenders.items():
                errors[name].append(np.abs(analyse(codes) - truth))
        for name, found in errors.items():
            cells = (f"{np.median(e):7.2f} / {e.max():.2f}" for e in np.transpose(found))
            print(f"  {count:8,}  {name:14}{''.join(cells)}")


if __name__ == "__main__":
    analysers = {"adc_spectrum": ours}
    if peer := genalyzer():
        analysers["genalyzer"] = peer
    speed({**analysers, "numpy.fft.rfft": np.fft.rfft})
    accuracy(analysers)
