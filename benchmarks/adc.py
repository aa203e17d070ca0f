"""`adc_spectrum` beside genalyzer and a bare FFT: CPU time, and error against known truth.

The peer is optional: pip install genalyzer genalyzer-fftw
"""

import statistics
import sys
import time
from collections import Counter
from functools import partial
from itertools import product
from pathlib import Path

import numpy as np

sys.path.insert(0, str(Path(__file__).parents[1]))

from hil.analysis import adc_spectrum
from tests.analysis.converter import coloured, record

LENGTHS = 16_384, 20_000, 32_768, 50_000, 65_536, 100_000, 131_072
BANDS = 1 / 2, 1 / 8  # of the rate
BITS, RATE_HZ = 12, 8000.0
ROUNDS, CALLS = 30, 5  # the contenders take turns, so that a busy machine slows all alike
RECORDS = 100
CLOSE_RECORDS, CLOSE_POINTS = 200, 8192
LEAST_SPEED_UP = {**dict.fromkeys(LENGTHS, 1.0), 131_072: 2.5}
MOST_FFTS = 2.0  # at the greatest length


def ours(codes, band):
    found = adc_spectrum(codes, RATE_HZ, band * RATE_HZ)
    return found.sndr_db, found.snr_db, found.sfdr_db


def genalyzer():
    """Set up once for each band, outside the timing."""
    try:
        import genalyzer as gn
    except (ImportError, OSError):
        print("genalyzer is not installed, so the comparison with it is skipped.")
        return None
    for band in BANDS:
        key = f"by{1 / band:.0f}"
        gn.fa_create(key)
        gn.fa_max_tone(key, "A", gn.FaCompTag.SIGNAL, 4)
        gn.fa_hd(key, 10)
        for group in gn.FaSsb.DEFAULT, gn.FaSsb.DC, gn.FaSsb.WO:
            gn.fa_ssb(key, group, 4)
        gn.fa_fsample(key, RATE_HZ)
        if band < 1 / 2:
            gn.fa_analysis_band(key, 0.0, 2 * band * RATE_HZ)  # its centre and its width

    def analyse(codes, band):
        window, scale = gn.Window.BLACKMAN_HARRIS, gn.RfftScale.DBFS_SIN
        spectrum = gn.rfft(codes, 1, len(codes), window, scale)
        found = gn.fft_analysis(f"by{1 / band:.0f}", spectrum, len(codes))
        return found["sinad"], found["snr"], found["sfdr"]

    return analyse


def median_seconds(contenders, count, band):
    """Each round has a record of its own, with the tone elsewhere in the band."""
    random = np.random.default_rng(count)
    rounds = {name: [] for name in (*contenders, "rfft")}
    for seed in range(ROUNDS):
        codes, _ = record(count, random.uniform(0.02, 0.98) * band * count, BITS, seed=seed)
        calls = {name: partial(analyse, codes, band) for name, analyse in contenders.items()}
        for name, call in {**calls, "rfft": partial(np.fft.rfft, codes)}.items():
            call()
            start = time.process_time()
            for _ in range(CALLS):
                call()
            rounds[name].append((time.process_time() - start) / CALLS)
    return {name: statistics.median(times) for name, times in rounds.items()}


def speed(contenders):
    print(f"Median CPU time in ms over {ROUNDS} records")
    print(f"  {'points':>8}{'band':>7}{''.join(f'{name:>14}' for name in (*contenders, 'rfft'))}")
    for count, band in product(LENGTHS, BANDS):
        seconds = median_seconds(contenders, count, band)
        row = f"  {count:8,}{band:7}{''.join(f'{1e3 * s:14.2f}' for s in seconds.values())}"
        if "genalyzer" in seconds:
            gain, least = seconds["genalyzer"] / seconds["adc_spectrum"], LEAST_SPEED_UP[count]
            row += f"  {gain:.2f} times as fast; at least {least}: {verdict(gain >= least)}"
        if count == LENGTHS[-1]:
            ffts = seconds["adc_spectrum"] / seconds["rfft"]
            row += f"  {ffts:.2f} FFTs; at most {MOST_FFTS}: {verdict(ffts <= MOST_FFTS)}"
        print(row)


def verdict(met):
    return "met" if met else "MISSED"


def accuracy(contenders):
    print(
        f"Median / worst error in dB over {RECORDS} records of 8 to 16 bits, with the tone anywhere"
    )
    print(f"  {'points':>8}{'band':>7}  {'':14}{'SNDR':>16}{'SNR':>16}{'SFDR':>16}")
    random = np.random.default_rng(0)
    for count, band in product((4096, *LENGTHS), BANDS):
        errors = {name: [] for name in contenders}
        # The truth of the SFDR needs a harmonic in the band.
        highest = count / 2 if band == 1 / 2 else band * count / 2
        for seed in range(RECORDS):
            cycles = random.uniform(10, highest - 10)
            codes, truth = record(count, cycles, 8 + seed % 9, seed=seed, band=band)
            for name, analyse in contenders.items():
                errors[name].append(np.abs(analyse(codes, band) - truth))
        for name, found in errors.items():
            cells = (f"{np.median(e):8.3f} / {e.max():.3f}" for e in np.transpose(found))
            print(f"  {count:8,}{band:7}  {name:14}{''.join(cells)}")


def disturbed(random, offset=0.0, gain=0.0, lead=0.0, spur_at=None):
    """A tone of 20 cycles or more, coherent or not, with white noise at -50 to -90 dBc."""
    turns = 2 * np.pi * np.arange(CLOSE_POINTS) / CLOSE_POINTS
    cycles = round(np.exp(random.uniform(np.log(20), np.log(CLOSE_POINTS / 2.1))), random.choice(2))
    noise_dbc = random.uniform(-90, -50)
    size = 10 ** (random.uniform(noise_dbc - 10, -30) / 20)
    samples = (1 + size * gain) * np.cos(cycles * turns + size * lead) + size * offset
    samples += random.normal(0, 10 ** (noise_dbc / 20) / 2**0.5, CLOSE_POINTS)
    if spur_at:
        samples += size * np.cos(spur_at(cycles) * turns + random.uniform(0, 7))
    return adc_spectrum(samples, CLOSE_POINTS), -20 * np.log10(size)


def close_spurs():
    print(f"A spur from 10 dB below the whole noise to -30 dBc, in {CLOSE_RECORDS} records each")
    random = np.random.default_rng(0)
    for beside, (nearest, farthest) in product(("tone", "DC"), ((1.5, 8), (0.5, 1.5))):
        outcomes = Counter()
        for _ in range(CLOSE_RECORDS):
            bins = random.uniform(nearest, farthest) * random.choice((-1, 1))
            spur_at = partial(np.add, bins) if beside == "tone" else lambda _, bins=bins: bins
            found, sfdr_db = disturbed(random, spur_at=spur_at)
            warned = any("SFDR may be wrong" in warning for warning in found.warnings)
            right = abs(found.sfdr_db - sfdr_db) < 1
            outcomes["SFDR within 1 dB" if right else "warned" if warned else "neither"] += 1
        print(f"  {nearest} to {farthest} bins from {beside}: {dict(outcomes)}")


def false_spurs():
    print(f"Noise of the same sizes that was taken for a close spur, in {CLOSE_RECORDS} records")
    random = np.random.default_rng(0)
    for part, slope in product(("offset", "gain", "lead"), (1, 2, 3)):
        count = 0
        for _ in range(CLOSE_RECORDS):
            noise = coloured(CLOSE_POINTS, slope, random.integers(2**32))
            found, _ = disturbed(random, **{part: noise})
            count += any("lies close" in warning for warning in found.warnings)
        print(f"  1/f^{slope} in the {part}: {count}")


if __name__ == "__main__":
    analysers = {"adc_spectrum": ours}
    if peer := genalyzer():
        analysers["genalyzer"] = peer
    speed(analysers)
    accuracy(analysers)
    close_spurs()
    false_spurs()
