"""A batch of dies on one virtual bench and on two, by wall time. It needs two idle cores."""

import json
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from hil.chips import load

CHIP, DIES, LEAST_SPEED_UP = "injectable", 4, 1.6
BATCH = ["--hil-mode=model", "--hil-seed=1", *(f"--hil-serial=D{n}" for n in range(DIES))]


def batch(workers):
    """Wall time, CPU time, and every die's measurements."""
    suite = load(CHIP).origin.folder / "suite"
    environment = os.environ | {"PYTEST_DISABLE_PLUGIN_AUTOLOAD": "1", "OMP_NUM_THREADS": "1"}
    plugins = ["-p", "hil.plugin", "-p", "xdist", "-p", "no:cacheprovider"]
    with tempfile.TemporaryDirectory() as folder:
        options = [f"-n{workers}", f"--hil-chip={CHIP}", f"--hil-out={folder}", *BATCH]
        start_s, start_cpu_s = time.perf_counter(), sum(os.times()[2:4])
        done = subprocess.run(
            [sys.executable, "-m", "pytest", "-q", *plugins, *options, suite],
            env=environment,
            capture_output=True,
            text=True,
        )
        took = time.perf_counter() - start_s, sum(os.times()[2:4]) - start_cpu_s
        assert done.returncode in (0, 1), done.stdout  # a drawn die may fail a limit
        runs = json.loads(Path(folder, "batch.json").read_text("utf-8"))["runs"]
    assert len(runs) == DIES
    assert all(run["verdict"] != "error" for run in runs), done.stdout
    return *took, [run["measurements"] for run in runs]


def main():
    one_s, one_cpu_s, alone = batch(0)
    two_s, two_cpu_s, shared = batch(2)
    ratio = one_s / two_s
    print(f"{DIES} {CHIP} dies on one bench: {one_s:.1f} s, with {one_cpu_s:.1f} s of CPU")
    print(f"On two: {two_s:.1f} s, with {two_cpu_s:.1f} s of CPU")
    print(
        f"{ratio:.2f} times as fast (at least {LEAST_SPEED_UP}: "
        f"{'met' if ratio >= LEAST_SPEED_UP else 'MISSED'}); the {sum(map(len, alone))} "
        f"measurements are {'identical' if alone == shared else 'NOT identical'}"
    )


if __name__ == "__main__":
    main()
