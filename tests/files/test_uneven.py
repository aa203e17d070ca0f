"""A simulator's uneven steps, and a scope's minima and maxima."""

import numpy as np
import pytest

from hil.captures.adc import analyze_adc
from hil.captures.noise import analyze_noise
from hil.captures.wave import analyze_wave
from hil.errors import InputError

N = np.arange(600)
RNG = np.random.default_rng(0)
FOLLOWING = 1e-4 * (1 + 0.8 * np.sin(N / 15))
STARTING = 1e-4 * np.minimum(2.0 ** (N - 7), 1)
RANDOM = 1e-4 * RNG.uniform(0.1, 2, 600)


def sine(times_s):
    return np.sin(2 * np.pi * 100 * times_s)


def table(heading, *columns):
    return heading + "".join(",".join(map(repr, row)) + "\n" for row in np.c_[columns].tolist())


def waveform(steps_s, heading=""):
    times_s = np.cumsum(steps_s)
    return table(heading, times_s, sine(times_s))


@pytest.mark.parametrize("rate_hz", [None, 3000])
@pytest.mark.parametrize(
    "text",
    [waveform(FOLLOWING), waveform(STARTING), waveform(RANDOM, "time,V(out)\n")],
    ids=["following the signal", "starting small", "named by SPICE"],
)
def test_a_simulation_is_resampled(read, text, rate_hz):
    found = read(text, None, rate_hz)
    times_s = found.start_s + np.arange(len(found.values)) / found.rate_hz
    assert found.values == pytest.approx(sine(times_s), abs=0.002)
    assert times_s[-1] > 0.055
    assert found.rate_hz == (rate_hz or found.rate_hz)
    assert "interpolated" in found.notes[0]


def test_the_note_gives_the_error_of_interpolating(read):
    found = read(waveform(FOLLOWING))
    error = found.values - sine(found.start_s + np.arange(len(found.values)) / found.rate_hz)
    stated_db = float(found.notes[0].split("about ")[1].split()[0])
    assert stated_db == pytest.approx(20 * np.log10(0.707 / error.std()), abs=2)


def test_a_spike_between_the_new_samples_counts_in_the_extremes(read):
    found = read("time,V(a)\n0,0\n0.5,0\n0.5001,3\n0.5002,0\n1,0\n", None, 7)
    assert (found.values.max(), found.extremes) == (0, (0, 3))


@pytest.mark.parametrize(
    ("steps_s", "advised"),
    [
        (np.diff(1e-4 * (N + RNG.uniform(-0.3, 0.3, 600))), True),
        (1.2345e-4 * (1 + (N % 9 == 0)), True),
        (np.where(N == 300, 0.01, STARTING), False),
        (np.where(N == 300, 0.01, 1e-4), False),
    ],
    ids=["jitter", "lost rows", "a simulation with a break", "a pause"],
)
def test_other_uneven_times_are_refused_and_a_rate_advised_only_if_it_fits(read, steps_s, advised):
    with pytest.raises(InputError, match="uneven timing") as refusal:
        read(waveform(steps_s))
    assert ("--rate" in str(refusal.value)) == advised


def test_a_clock_is_no_simulator(read):
    rows = (f"12:00:{time_s:09.6f},{n % 7}\n" for n, time_s in enumerate(np.cumsum(FOLLOWING)))
    with pytest.raises(InputError, match="uneven timing"):
        read("".join(rows))


@pytest.mark.parametrize("rate_hz", [1, 1e12])
def test_a_rate_that_gives_no_samples_or_too_many(read, rate_hz):
    with pytest.raises(InputError, match="cannot be resampled"):
        read(waveform(FOLLOWING), None, rate_hz)


def test_runs_that_follow_one_another_are_not_joined(read):
    with pytest.raises(InputError, match="uneven timing"):
        read("time,V(out)\n" + 2 * waveform(FOLLOWING))


TIMES_S = N / 5000
LOW, HIGH = sine(TIMES_S) - 0.25, sine(TIMES_S) + 0.25
PAIRS = {
    "columns": table("in s,C1 Min in V,C1 Max in V\n", TIMES_S, LOW, HIGH),
    "columns, the maxima first": table("time,ch1_max,ch1_min\n", TIMES_S, HIGH, LOW),
    "rows": table("in s,C1 in V\n", TIMES_S.repeat(2), np.c_[LOW, HIGH].ravel()),
}


@pytest.mark.parametrize("layout", PAIRS)
def test_minima_and_maxima_give_a_waveform_but_no_spectrum(tmp_path, layout):
    path, notes = tmp_path / "a.csv", []
    path.write_text(PAIRS[layout])
    found = {m.name: m.value for m in analyze_wave(path, notify=notes.append).measurements}
    assert [found[f"wave.{name}"] for name in ("min", "max", "mean", "frequency")] == pytest.approx(
        [LOW.min(), HIGH.max(), 0, 100], abs=1e-3
    )
    assert notes[0].startswith("reading column")
    assert "a minimum and a maximum" in notes[1]
    for analyze in analyze_adc, lambda file: analyze_noise(file, gain_db=0, band_hz=(10, 100)):
        with pytest.raises(InputError, match="without peak detection"):
            analyze(path)


def test_times_that_repeat_by_rounding_are_not_pairs(read):
    assert len(read(table("t,v\n", TIMES_S[:300].repeat(2), sine(TIMES_S))).values) == 600
