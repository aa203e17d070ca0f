"""What a run says of the time that it will take."""

import io

from rich.console import Console

from hil.characterize.forecast import Forecast
from hil.chips import load
from hil.cli.progress import Bar
from hil.results.measurement import Verdict
from hil.results.record import Outcome
from hil.rig import BenchOptions
from hil.run import Run, RunOptions
from tests.command import hil

SLOW = ("--set=oven.ramp_c_per_min=1", "--set=oven.block_s=360")


def test_a_run_expects_the_chip_files_time_and_then_that_of_its_bench(tmp_path):
    first, second = (hil("characterize", "--only=temp", *SLOW, cwd=tmp_path).stdout for _ in "12")
    assert "Expected time on the bench: about 21 min." in first
    took = first.partition("Predicted bench time ")[2].partition(".")[0]
    assert f"Expected time on the bench: about {took}." in second


def test_a_lot_expects_a_ramp_for_each_load(tmp_path):
    done = hil("trim", "--lot=A", "--count=21", cwd=tmp_path)
    assert "Expected time on the bench: about 43 min." in done.stdout


def test_what_is_left_falls_with_each_test(tmp_path):
    file = load("injectable")
    options = RunOptions(BenchOptions(mode="model"), out=tmp_path, groups=("ecg", "adc"))
    forecast = Forecast(Run(file, options))
    ecg_s, adc_s = file.groups["ecg"].takes_s, file.groups["adc"].takes_s
    assert forecast.left_s == ecg_s + adc_s
    forecast.ended(Outcome("test_gain", "ecg", Verdict.PASS, None, 100.0, ()))
    assert forecast.left_s == ecg_s + adc_s - 100
    forecast.starting("adc")
    assert forecast.left_s == adc_s


def test_the_bar_counts_down_while_a_test_runs(monkeypatch):
    screen, now = Console(file=io.StringIO(), width=100), [0.0]
    monkeypatch.setattr("hil.cli.progress.time.monotonic", lambda: now[0])
    bar = Bar()
    bar.expect(600)
    for now[0], text in (0, "about 10 min left"), (540, "about 60 s left"), (601, "longer than"):
        screen.print(bar._progress)
        assert text in screen.file.getvalue().splitlines()[-1]
