"""The backscatter receiver: speed beside GNU Radio, memory, and error rate against theory.

Name any of `speed`, `memory` and `errors` to run only those. The peer is optional: Debian's
package gnuradio, which the system's Python runs.
"""

import math
import re
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np

sys.path.insert(0, str(Path(__file__).parents[1]))

from hil.files.iq import open_iq
from hil.telemetry.backscatter import Receiver, ber_upper_bound
from tests.telemetry.backscatter.modulator import FRAME, LINK, SIDEBAND, theory_db, transmit

RATE_HZ = 4e6
CAPTURE_S = 5
PIECE_S = 2.0  # a long capture repeats one piece, so the receiver relocks at every seam
ROUNDS = 9  # the contenders take turns, so that a busy machine slows both alike
LEAST_SPEED, MOST_OF_PEER, MOST_GROWTH = 20, 0.4, 1.05
TARGET_BER, MOST_LOSS_DB = 1e-4, 1.5
RUN_S, MOST_RUNS, ENOUGH_ERRORS = 0.5, 10, 150
SYSTEM_PYTHON = "/usr/bin/python3"
# A process starts with its parent's peak memory, so a small one stands between.
PEAK_OF = (
    "import resource, subprocess, sys; subprocess.run(sys.argv[1:], check=True); "
    "print(resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)"
)


def judged(met):
    return "met" if met else "MISSED"


def ours(path):
    start_s = time.process_time()
    receiver = Receiver(RATE_HZ, LINK)
    with open_iq(path, RATE_HZ) as recording:
        for block in recording.blocks:
            receiver.feed(block.iq)
    receiver.finish()
    return time.process_time() - start_s, receiver.status.frames_good


def gnuradio(path):
    script, flagged = Path(__file__).with_name("receiver_gnuradio.py"), path.with_suffix(".bits")
    command = [SYSTEM_PYTHON, script, path, flagged, str(SIDEBAND)]
    cpu_s = float(subprocess.check_output(command, text=True).split()[-1])
    text = (np.fromfile(flagged, np.uint8) & 1 | ord("0")).tobytes()
    pattern = f"{FRAME.preamble}.{{{FRAME.code_bits}}}{FRAME.postamble}..".encode()
    return cpu_s, len(re.findall(pattern, text))


def has_gnuradio():
    command = [SYSTEM_PYTHON, "-c", "from gnuradio import gr; print('GNU Radio', gr.version())"]
    if Path(SYSTEM_PYTHON).exists() and not subprocess.call(command, stderr=subprocess.DEVNULL):
        return True
    print("GNU Radio is not installed, so the comparison with it is skipped.")
    return False


def race(title, iq, contenders):
    """Each contender's median CPU time."""
    with tempfile.TemporaryDirectory() as folder:
        iq.tofile(path := Path(folder, "capture.cf32"))
        rounds = [[contender(path) for contender in contenders] for _ in range(ROUNDS)]
    print(f"{CAPTURE_S} s of cf32 at 4 MS/s, {title}; CPU time, with reading the file")
    medians_s = []
    for contender, results in zip(contenders, zip(*rounds, strict=True), strict=True):
        times_s = [cpu_s for cpu_s, _ in results]
        medians_s.append(median_s := statistics.median(times_s))
        print(
            f"  {contender.__name__:9}{median_s:.3f} s ({min(times_s):.3f} to {max(times_s):.3f}), "
            f"{CAPTURE_S / median_s:.1f} times real time, {results[0][1]} frames"
        )
    if len(medians_s) > 1:
        print(f"  ours takes {medians_s[0] / medians_s[1]:.0%} of GNU Radio's time")
    return medians_s


def speed():
    contenders = [ours, gnuradio] if has_gnuradio() else [ours]
    iq = transmit(CAPTURE_S, RATE_HZ, eb_n0_db=20, drift=1e-3).iq
    ours_s, *peers_s = race("a steady link", iq, contenders)
    print(f"  at least {LEAST_SPEED} times real time: {judged(CAPTURE_S / ours_s >= LEAST_SPEED)}")
    for peer_s in peers_s:
        print(f"  at most {MOST_OF_PEER:.0%} of it: {judged(ours_s <= MOST_OF_PEER * peer_s)}")
    race("a link that breaks every second", np.tile(iq[: round(RATE_HZ)], CAPTURE_S), contenders)


def memory():
    if sys.platform != "linux":
        print("Peak memory is measured on Linux only, so it is skipped.")
        return
    piece = np.rint(transmit(PIECE_S, RATE_HZ).iq.view(np.float32) * 2048).astype("<i2")
    print("Peak memory of hil analyze iq --samples, with SC16 Q11 piped in")
    peaks = []
    for seconds in 10, 100:
        with tempfile.TemporaryDirectory() as folder:
            samples = Path(folder, "samples.csv")
            command = [sys.executable, "-c", PEAK_OF, sys.executable, "-m", "hil", "analyze", "iq"]
            command += ["/dev/stdin", "--format=sc16q11", f"--rate={RATE_HZ}", "--samples", samples]
            with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as run:
                for _ in range(round(seconds / PIECE_S)):
                    run.stdin.write(piece.data)
                peaks.append(int(run.communicate()[0].split()[-1]) / 1024)
            rows = samples.read_bytes().count(b"\n") - 1
        print(f"  {seconds:3} s: {peaks[-1]:.1f} MiB, {rows} rows")
    print(f"  flat: {judged(peaks[1] <= MOST_GROWTH * peaks[0])}")


def count_errors(rate_hz, eb_n0_db, square):
    """Each run has other oscillators, within ±8%, and a carrier 60 dB above the sidebands."""
    rng = np.random.default_rng(0)
    wrong = good = lost = 0
    for seed in range(MOST_RUNS):
        subcarrier, clock = rng.uniform(0.92, 1.08, 2)
        signal = {"subcarrier": subcarrier, "clock": clock, "drift": 1e-3, "square": square}
        sent = transmit(RUN_S, rate_hz, seed=seed, eb_n0_db=eb_n0_db, **signal)
        received, status = sent.receive()
        wrong += sent.bit_errors(received)
        good, lost = good + status.frames_good, lost + status.frames_lost
        if wrong >= ENOUGH_ERRORS:
            break
    bits = good * (FRAME.code_bits + FRAME.slot_bits)
    theory = 0.5 * math.exp(-(10 ** (eb_n0_db / 10)) / 2)
    print(
        f"  {rate_hz / 1e6:4g} MS/s {eb_n0_db:5.2f} dB  theory {theory:.1e}  "
        f"found {wrong / bits:.1e} ({wrong} of {bits} bits, {lost} frames lost)"
        f"{'  unfiltered' * square}",
        flush=True,
    )
    return wrong, bits


def errors():
    ideal_db = theory_db(TARGET_BER)
    print(f"Errors in codes and slots against Eb/N0; theory has 1e-4 at {ideal_db:.2f} dB")
    for rate_hz in 2.5e6, 4e6, 10e6:
        levels_db = [9.0, 10.0, 11.0, 12.0, 13.0, ideal_db + MOST_LOSS_DB]
        counts = [count_errors(rate_hz, level_db, square=False) for level_db in levels_db]
        # A square subcarrier without a filter before the converter: its harmonics alias.
        aliased = count_errors(rate_hz, levels_db[-1], square=True)
        decades = [-math.log10(max(wrong, 0.5) / bits) for wrong, bits in counts]
        loss_db = np.interp(-math.log10(TARGET_BER), decades, levels_db, right=math.nan) - ideal_db
        bounds = [ber_upper_bound(*count) for count in (counts[-1], aliased)]
        print(
            f"  {loss_db:+.2f} dB from theory at 1e-4. At {MOST_LOSS_DB:+} dB the 95% bound is "
            f"{bounds[0]:.1e}, or {bounds[1]:.1e} unfiltered: {judged(max(bounds) < TARGET_BER)}"
        )


if __name__ == "__main__":
    parts = {part.__name__: part for part in (speed, memory, errors)}
    for name in sys.argv[1:] or parts:
        parts[name]()
