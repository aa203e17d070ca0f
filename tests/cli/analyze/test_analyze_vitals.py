import numpy as np
import pytest

from hil.analysis.phantom import phantom
from hil.telemetry.backscatter import Received
from hil.telemetry.backscatter.samples import SampleWriter
from hil.telemetry.frames import FrameFormat
from tests.analysis.vitals import subjects
from tests.command import hil, values

RAT = phantom(500, about_s=10)


@pytest.fixture
def record(tmp_path):
    rows = np.column_stack([100 + np.arange(len(RAT.ecg)) / 500, RAT.ppg, -RAT.ecg])
    np.savetxt(tmp_path / "rat.csv", rows, "%.5f", ",", header="time_s,ppg,ecg", comments="")
    return tmp_path / "rat.csv"


def test_rates_beats_and_plot(record, tmp_path):
    beats, plot = tmp_path / "beats.csv", tmp_path / "rat.svg"
    options = "--pulse", "ppg", "--beats", beats, "--plot", plot, "--json"
    assert values(hil("analyze", "vitals", record, *options).stdout) == {
        "vitals.heart_rate": pytest.approx(RAT.heart_per_min, abs=0.5),
        "vitals.breath_rate": pytest.approx(RAT.breath_per_min, abs=0.5),
        "vitals.beats": len(RAT.beat_times_s),
        "vitals.transit_time": pytest.approx(RAT.transit_s, abs=0.002),
    }
    times_s = np.genfromtxt(beats, names=True)["time_s"]
    assert times_s == pytest.approx(100 + RAT.beat_times_s, abs=0.002)
    assert "The first beats" in plot.read_text(encoding="utf-8")


def test_recorded_frames_keep_their_gaps(tmp_path):
    index = np.arange(4 * len(RAT.ecg))
    codes = (512 + 300 * np.column_stack([RAT.ecg, RAT.ppg, RAT.ecg, RAT.ecg])).ravel().astype(int)
    index = index[(index < 1500) | (index > 2702)]
    with (tmp_path / "samples.csv").open("w") as file:
        writer = SampleWriter(file, FrameFormat("10111000", 10, "1001", 2))
        writer.write(Received(index, index % 4, codes[index], index / 2000))
    options = "--slot", 0, "--pulse", 1, "--rate", 2000, "--json"
    done = hil("analyze", "vitals", tmp_path / "samples.csv", *options)
    assert "1203 of" in done.stderr
    found = values(done.stdout)
    assert found["vitals.heart_rate"] == pytest.approx(RAT.heart_per_min, abs=1)
    assert found["vitals.breath_rate"] == pytest.approx(RAT.breath_per_min, abs=0.5)
    assert found["vitals.transit_time"] == pytest.approx(RAT.transit_s + 1 / 2000, abs=0.002)


def test_the_name_of_a_column_gives_its_kind(record):
    done = hil("analyze", "vitals", record, "--column", "2")
    assert "reading ppg as PPG at 500 S/s" in done.stderr
    assert "378." in done.stdout


def test_a_heart_rate_stands_without_breathing(tmp_path):
    np.savetxt(tmp_path / "ecg.txt", subjects.ecg(subjects.beat_times(70, 7), 7, 250))
    done = hil("analyze", "vitals", tmp_path / "ecg.txt", "--rate", "250", "--json")
    found = values(done.stdout)
    assert (done.returncode, found["vitals.breath_rate"]) == (0, None)
    assert found["vitals.heart_rate"] == pytest.approx(70, abs=2)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (["--rate", "250", "--json"], "no rhythm"),
        ([], "add --rate"),
        (["--rate", "250", "--beats", "noise.txt"], "would overwrite"),
    ],
)
def test_refusals(tmp_path, options, message):
    np.savetxt(tmp_path / "noise.txt", subjects.noise(5000))
    done = hil("analyze", "vitals", "noise.txt", *options, cwd=tmp_path)
    assert (done.returncode, done.stdout) == (2, "")
    assert message in done.stderr
