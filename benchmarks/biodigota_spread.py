"""Characterises 100 seeded BioDIGOTA dies, and draws their spread beside the paper's.

python benchmarks/biodigota_spread.py [DIES [PICTURE]]
"""

import sys
from pathlib import Path

import numpy as np

sys.path.insert(0, str(Path(__file__).parents[1]))

from hil.report.figure import save
from hil.results.plot import Axis, Plot, Series
from hil.results.units import quantity
from tests.runs import characterised, readings

# The paper's Monte Carlo run: mean and standard deviation.
PUBLISHED = {
    "amp.gain": (Axis("Gain", "dB"), 28.2, 1.13),
    "amp.thd": (Axis("THD"), 0.0513, 0.0174),
    "amp.noise": (Axis("Input-referred noise", "V"), 1.97e-6, 0.813e-6),
    "amp.power": (Axis("Power", "W"), 146e-9, 29e-9),
}
BINS = 12


def histogram(name, values):
    axis, mean, sigma = PUBLISHED[name]
    counts, edges = np.histogram(values, BINS)
    x = np.linspace(max(mean - 3.5 * sigma, 0), mean + 3.5 * sigma, 200)
    expected = np.exp(-0.5 * ((x - mean) / sigma) ** 2) / (sigma * np.sqrt(2 * np.pi))
    series = (
        Series("Measured on the model", (edges[1:] + edges[:-1]) / 2, counts, "bars"),
        Series("Published mean and σ", x, expected * len(values) * (edges[1] - edges[0]), "dashed"),
    )
    return Plot(name, f"{axis.label} of {len(values)} simulated dies", axis, Axis("Dies"), series)


def main(dies=100, picture="hil-results/biodigota-spread.png"):
    records = [characterised("biodigota", seed=seed) for seed in range(int(dies))]
    for seed, record in enumerate(records):
        for test in record.tests:
            if test.message:
                print(f"seed {seed}: {test.verdict}: {test.message}")
    measured = [readings(record) for record in records]
    columns = {
        name: np.array([die[name] for die in measured if die.get(name) is not None])
        for name in PUBLISHED
    }
    good = sum(record.verdict.exit_status == 0 for record in records)
    print(f"SIMULATED: {len(records)} dies, of which {good} are within limits")
    print(f"{'':10}{'mean':>12}{'published':>12}{'σ':>12}{'published':>12}")
    for name, (axis, mean, sigma) in PUBLISHED.items():
        row = columns[name].mean(), mean, columns[name].std(ddof=1), sigma
        print(f"{name:10}" + "".join(f"{quantity(float(f'{n:.3g}'), axis.unit):>12}" for n in row))
    Path(picture).parent.mkdir(parents=True, exist_ok=True)
    save([histogram(name, values) for name, values in columns.items()], picture)
    print(f"The histograms are in {picture}")
    return records


if __name__ == "__main__":
    main(*sys.argv[1:])
