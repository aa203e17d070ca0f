"""A newcomer's slips: each gets a message with its remedy, and none costs a result."""

import os
import sys

import pytest
from typer.testing import CliRunner

from hil.characterize import characterize
from hil.chips import load
from hil.cli.main import app, main
from hil.cli.output import console
from hil.errors import ChipError, InputError
from hil.procedures import amplifier
from hil.rig import BenchOptions, open_rig
from hil.run import Run, RunOptions
from hil.run.folder import read_run
from hil.store import Store


def run_into(out, serial, **options):
    bench = BenchOptions(mode="model", settings=options.pop("settings", {}))
    chosen = RunOptions(bench, serial, out, groups=("power",), report=False, **options)
    run = Run(load("injectable"), chosen)
    run.kept.trace(serial, [1, 2])
    return characterize(run)


def test_a_folder_keeps_its_earlier_run(tmp_path, capsys):
    first = run_into(tmp_path, "A")
    transcript = (tmp_path / "transcript.jsonl.gz").read_bytes()
    (tmp_path / "traces/mine.npy").write_text("the user's own")
    with pytest.raises(InputError):
        run_into(tmp_path, "B", settings={"oops": 1})
    assert not (tmp_path / "earlier").exists()

    run_into(tmp_path, "B")
    kept = tmp_path / "earlier" / "1"
    assert str(kept) in capsys.readouterr().err
    assert read_run(tmp_path)[0].serial == "B"
    assert read_run(kept)[0].measurements == first.measurements
    assert (kept / "transcript.jsonl.gz").read_bytes() == transcript
    assert [path.stem for path in kept.glob("traces/*.npy")] == ["A"]
    assert {path.stem for path in tmp_path.glob("traces/*.npy")} == {"B", "mine"}


def test_traces_that_cannot_be_written_cost_no_measurement(tmp_path):
    (tmp_path / "traces").touch()
    with pytest.raises(InputError, match="lacks its traces"):
        run_into(tmp_path, "A", db=str(tmp_path / "runs.db"))
    assert read_run(tmp_path)[0].verdict == "pass"
    with Store(str(tmp_path / "runs.db")) as store:
        assert [run.serial for run in store.runs()] == ["A"]


@pytest.mark.skipif(os.name != "posix", reason="Windows reports a closed pipe otherwise")
def test_output_that_is_closed_early_ends_nothing(monkeypatch):
    reading, writing = os.pipe()
    os.close(reading)
    with os.fdopen(writing, "w") as pipe, monkeypatch.context() as patch:
        patch.setattr(sys, "stdout", pipe)
        terminal = console()
        terminal.print("nobody reads this")
    assert terminal.quiet


def test_a_name_that_the_system_refuses_is_bad_usage(monkeypatch, capsys):
    monkeypatch.setattr(sys, "argv", ["hil", "characterize", "x" * 300])
    with pytest.raises(SystemExit, match="2"):
        main()
    assert "x" * 300 in capsys.readouterr().err


def test_serving_never_replaces_a_real_bench_file(tmp_path):
    (path := tmp_path / "bench.yaml").write_text(text := "instruments:\n  smu: {address: ours}\n")
    # The unknown fault would end a server that did start.
    done = CliRunner().invoke(app, ["bench", "serve", "--write-bench", str(path), "--fault", "x"])
    assert "describes a real bench" in str(done.exception)
    assert path.read_text() == text


def test_a_selfcheck_of_nothing_does_not_pass():
    assert "nothing to check" in str(CliRunner().invoke(app, ["selfcheck", "--dies=0"]).exception)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("power.total: {unit: W", "power.total: {unit: uW", "write `unit: W`"),
        ("signal: {low: -0.3 V", "signal: {low: 3 V", "ratings.signal: .*swap them"),
        ("ecg_on:", "ecg_onn:", "registers.fields.ecg_on: is missing"),
        ("period_s: 20 us", "period_s: 20", "downlink: .*give times in seconds"),
        ("temp: 2, aux: 3", "temp: 2, aux: 2", "uplink: slots: use each number"),
        ("  low_c: 27", "  low_c: 57", "temp: low_c"),
        ("sweep_step_c: 4", "sweep_step_c: 20", "temp: sweep_step_c"),
        ("[20 pF,", "[0 pF,", "ppg.capacitors_f.0: should be greater than 0"),
    ],
)
def test_a_slip_in_a_chip_file_shows_before_the_run(tmp_path, old, new, message):
    text = load("injectable").origin.path.read_text(encoding="utf-8")
    (copy := tmp_path / "copy.yaml").write_text(text.replace(old, new, 1), encoding="utf-8")
    with pytest.raises(InputError, match=f"copy.yaml: .*{message}"):
        load(str(copy))


def test_a_corner_too_slow_for_the_scope_is_the_fault_of_the_die():
    options = BenchOptions(mode="model", settings={"ecg.highpass_hz": 1e-3})
    with (
        open_rig(load("injectable"), options) as rig,
        rig.bench.route("ecg") as path,
        rig.chip.powered(ecg_on=1),
    ):
        output = amplifier.PadOutput(path, "ecg_out", (0.0, 1.8))
        stage = amplifier.Amplifier(path, "ecg_in", output, 2e-3)
        with pytest.raises(ChipError, match="still above"):
            amplifier.corner_hz(stage, amplifier.sweep(stage, 0.01, 0.1), "low", 0.1)
