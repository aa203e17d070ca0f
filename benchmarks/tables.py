"""CPU time to read a scope's export of one and of ten million rows, beside `numpy.loadtxt`.

Then a million samples in each other layout and format.
"""

import os
import sys
import tempfile
from pathlib import Path

import numpy as np

from hil.files.table import read_column

sys.path.insert(0, str(Path(__file__).parents[1]))
from tests.files.layouts import LAYOUTS
from tests.files.writers import FORMATS

SIZES = 1_000_000, 10_000_000
BLOCK = 100_000
RATE_HZ = 1e9
MOST_GROWTH = 1.5  # of the time a row, for the reading to count as linear


def write(path, rows):
    volts = [f"e-09,{v:.4e}\n" for v in np.sin(np.arange(BLOCK) / 50)]
    with path.open("w") as file:
        file.write("x-axis,1\nsecond,Volt\n")
        for start in range(0, rows, BLOCK):
            file.write("".join(f"{n}{rest}" for n, rest in enumerate(volts, start)))


def timed(function, *arguments, **options):
    start = sum(os.times()[:4])  # with that of child processes
    return function(*arguments, **options), sum(os.times()[:4]) - start


def other_layouts(folder):
    codes = np.round(2048 + 2000 * np.sin(np.arange(SIZES[0]) / 7)).astype(int)
    for name, (write, lsb, *_) in (LAYOUTS | FORMATS).items():
        path, content = Path(folder, name if name in FORMATS else "a.txt"), write(codes, 2000)
        path.write_bytes(content if name in FORMATS else content.encode())
        column, ours_s = timed(read_column, path, wanted="ecg")
        assert np.allclose(column.values, lsb * codes)
        print(f"{name:>24}, {path.stat().st_size / 1e6:3.0f} MB: {ours_s:.2f} s")


def main():
    each_s = []
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "capture.csv")
        for rows in SIZES:
            write(path, rows)
            column, ours_s = timed(read_column, path)
            plain, plain_s = timed(np.loadtxt, path, delimiter=",", skiprows=2)
            assert np.array_equal(column.values, plain[:, 1])
            assert column.rate_hz == RATE_HZ
            each_s.append(ours_s / rows)
            print(
                f"{rows:>10,} rows, {path.stat().st_size / 1e6:3.0f} MB: read_column "
                f"{ours_s:.2f} s, numpy.loadtxt {plain_s:.2f} s"
            )
        other_layouts(folder)
    growth = each_s[1] / each_s[0]
    print(f"Time a row grows {growth:.2f} times: {'' if growth <= MOST_GROWTH else 'NOT '}linear")


if __name__ == "__main__":
    main()
