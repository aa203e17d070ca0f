"""Beat detection beside neurokit2 and sleepecg: F1 against annotated beats, and CPU time.

The peers are optional: pip install neurokit2 sleepecg
Public records are read from HIL_REFERENCE_DATA; without it, only synthetic subjects are used.
"""

import importlib
import os
import sys
import time
import warnings
from collections import Counter
from contextlib import suppress
from functools import partial
from pathlib import Path

import numpy as np

sys.path.insert(0, str(Path(__file__).parents[1]))

from hil.analysis.vitals import NoRhythm, breath_rate, find_beats, heart_rate
from tests.analysis.vitals import arrhythmia, reference, spliced, subjects

ROUNDS = 5  # the contenders take turns, so that a busy machine slows all alike
HUMAN_PER_MIN = 75
TRIALS = 300
# The detector was fitted on other seeds; do not fit it to these.
HARD_SEEDS = range(500_000, 500_200)


def contenders():
    found = {"hil": lambda samples, rate_hz: find_beats(samples, rate_hz).times_s * rate_hz}
    calls = {
        "neurokit2": lambda nk, x, hz: nk.ecg_peaks(nk.ecg_clean(x, hz), hz)[1]["ECG_R_Peaks"],
        "sleepecg": lambda sleepecg, x, hz: sleepecg.detect_heartbeats(x, hz),
    }
    for name, call in calls.items():
        try:
            module = importlib.import_module(name)
        except ImportError:
            print(f"{name} is not installed, so the comparison with it is skipped.")
        else:
            print(name, module.__version__)
            found[name] = lambda x, hz, call=call, module=module: call(module, x, round(hz))
    return found


def records():
    """Name, samples, rate, true times, and the tolerance for a match."""
    if folder := os.environ.get("HIL_REFERENCE_DATA"):
        for name in reference.RECORDS:
            samples, rate_hz, true_s = reference.load(Path(folder), name)
            yield name, samples, rate_hz, true_s, reference.tolerance_s(name, true_s)
    else:
        print("HIL_REFERENCE_DATA is not set, so the public records are skipped.")
    for name, per_min, rate_hz in ("synthetic human", 70, 360), ("synthetic rat", 360, 1000):
        true_s = subjects.beat_times(per_min, 600)
        samples = subjects.ecg(true_s, 600, rate_hz) + 0.03 * subjects.noise(600 * rate_hz)
        yield name, samples, rate_hz, true_s, 12 / per_min


def compare(detectors):
    print(f"\n{'F1, million samples a second':32}" + "".join(f"{name:>16}" for name in detectors))
    speed_ups = []
    for name, samples, rate_hz, true_s, tolerance_s in records():
        best_s, scores = dict.fromkeys(detectors, np.inf), {}
        for _ in range(ROUNDS):
            for who, detect in detectors.items():
                start_s = time.process_time()
                found = detect(samples, rate_hz)
                best_s[who] = min(best_s[who], max(time.process_time() - start_s, 1e-6))
                scores[who] = subjects.f1(found / rate_hz, true_s, tolerance_s)
        cells = (f"{scores[who]:10.4f}{len(samples) / best_s[who] / 1e6:6.1f}" for who in detectors)
        print(f"{name:32}" + "".join(cells))
        if "neurokit2" in detectors:
            speed_ups.append(best_s["neurokit2"] / best_s["hil"])
        # The peers are made for people, and do far better if told that the heart is a human one.
        if (false_hz := rate_hz * HUMAN_PER_MIN / 60 * np.median(np.diff(true_s))) < rate_hz / 2:
            found = [detect(samples, false_hz) / rate_hz for detect in detectors.values()]
            cells = (
                f"{subjects.f1(times_s, true_s, tolerance_s):10.4f}{'':6}" for times_s in found
            )
            print(f"{f'  told it is {false_hz:.0f} S/s':32}" + "".join(cells))
    if speed_ups:
        verdict = "met" if min(speed_ups) > 1 else "MISSED"
        print(
            f"Faster than neurokit2: {verdict}, {min(speed_ups):.1f} to {max(speed_ups):.1f} times"
        )


def hard_records(detectors):
    """Five minutes each, with many ventricular beats and noise. A refusal scores 0."""
    makers = {"synthetic": arrhythmia.record}
    if folder := os.environ.get("HIL_REFERENCE_DATA"):
        makers["spliced from real parts"] = partial(spliced.record, spliced.parts(Path(folder)))
    print(f"\n{'F1, mean / median':32}" + "".join(f"{name:>16}" for name in detectors))
    for name, make in makers.items():
        scores = np.zeros((len(detectors), len(HARD_SEEDS)))
        for n, seed in enumerate(HARD_SEEDS):
            samples, true_s, *_ = make(seed)
            for row, detect in zip(scores, detectors.values(), strict=True):
                with suppress(NoRhythm):
                    found_s = detect(samples, arrhythmia.RATE_HZ) / arrhythmia.RATE_HZ
                    row[n] = subjects.f1(found_s, true_s, 0.15)
        print(f"{name:32}" + "".join(f"{row.mean():8.3f} / {np.median(row):.3f}" for row in scores))
        print(f"{'  records refused':32}" + "".join(f"{np.sum(row == 0):16}" for row in scores))


def heavy_breathing():
    """A rodent's PPG of 30 s, under breaths of one to three times its height."""
    rng, outcomes = np.random.default_rng(HARD_SEEDS[0]), Counter()
    for seed in HARD_SEEDS:
        per_min = rng.uniform(300, 750)
        true_s = subjects.beat_times(per_min, 30, seed=seed)
        samples = subjects.ppg(true_s, 30, 200, dicrotic=rng.uniform(0, 0.4))
        samples += 0.03 * subjects.noise(len(samples), seed=seed)
        breaths = per_min / rng.uniform(1.9, 4)
        samples += rng.uniform(1, 3) * subjects.chest(
            breaths, 30, 200, sharpness=rng.uniform(1, 2), seed=seed
        )
        try:
            ratio = heart_rate(find_beats(samples, 200, "ppg")).value / 60 * np.diff(true_s).mean()
            outcomes["within 2%" if abs(ratio - 1) < 0.02 else "wrong"] += 1
        except NoRhythm:
            outcomes["refused"] += 1
    print(f"A rodent's pulse at 1.9 to 4 beats a breath: {dict(outcomes)}")


def honesty(signal):
    """Over random subjects, 30 beats each; then over noise, which has no rhythm."""
    rng, heart, breath, fooled = np.random.default_rng(0), [], [], 0
    for seed in range(TRIALS):
        per_min = 30 * (800 / 30) ** rng.uniform()
        seconds, rate_hz = 1800 / per_min, per_min * rng.uniform(2, 6) / (1, 8)[signal == "ppg"]
        breaths, rate_hz = per_min / rng.uniform(3, 7), max(rate_hz, 50)
        true_s = subjects.beat_times(per_min, seconds, seed=seed)
        samples = getattr(subjects, signal)(true_s, seconds, rate_hz, breath_per_min=breaths)
        samples = rng.choice([-1, 1]) * samples + 0.03 * subjects.noise(len(samples), seed=seed)
        try:
            beats = find_beats(samples, rate_hz, signal)
            heart.append(abs((rate := heart_rate(beats)).value - per_min) < rate.uncertainty)
            rate = breath_rate(samples, rate_hz, beats)
            breath.append(abs(rate.value - breaths) < rate.uncertainty)
        except NoRhythm:
            pass
        try:
            find_beats(
                subjects.noise(250 * rng.choice([3, 5, 10, 30]), seed % 3, seed), 250, signal
            )
            fooled += 1
        except NoRhythm:
            pass
    print(
        f"{signal.upper()}, {TRIALS} subjects: {len(heart)} heart rates, {np.mean(heart):.0%}"
        f" within their uncertainty; {len(breath)} breath rates, {np.mean(breath):.0%}."
        f" {TRIALS} records of noise: {fooled} taken for a rhythm."
    )


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    compare(detectors := contenders())
    hard_records(detectors)
    print()
    heavy_breathing()
    honesty("ecg")
    honesty("ppg")
