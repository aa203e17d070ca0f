"""`density` beside SciPy's `welch`, which gives the same spectrum: the time of a new process."""

import subprocess
import sys
import time

ROUNDS = 5
RECORD = "import numpy as np; volts = np.random.default_rng(0).normal(size={points})"
CONTENDERS = {
    "density": "from hil.analysis.noise import density; density(volts, 1e4, 10)",
    "scipy.signal.welch": "from scipy.signal import welch; welch(volts, 1e4, nperseg=1000)",
}


def seconds(program):
    start_s = time.perf_counter()
    subprocess.run([sys.executable, "-c", program], check=True)
    return time.perf_counter() - start_s


if __name__ == "__main__":
    for points in 10**5, 10**7:
        for name, call in CONTENDERS.items():
            least_s = min(seconds(f"{RECORD.format(points=points)}; {call}") for _ in range(ROUNDS))
            print(f"{points:>10,} points, {name}: {least_s:.2f} s")
