"""A lab's own bench on the model, and what `hil bench check` says of it."""

import json
import re
import sys

import pytest

from hil.bench.bench_file import BenchFile
from hil.chips import load
from hil.chips.spelling import misspellings
from tests.bench.test_metered_supply import lab_file
from tests.command import hil
from tests.served import ORDINARY_LAB

REHEARSE = "--mode", "rehearse", "--bench", ORDINARY_LAB


@pytest.fixture
def amp(tmp_path):
    hil("new-chip", "amp", cwd=tmp_path)
    return tmp_path / "amp"


def test_the_template_is_measured_whole_with_no_smu(amp):
    done = hil("characterize", amp, *REHEARSE, "--seed", 1, "--out", "run", cwd=amp.parent)
    record = json.loads((amp.parent / "run" / "result.json").read_text())
    assert (done.returncode, record["simulated"]) == (0, True)
    assert {m["name"] for m in record["measurements"]} == set(load(str(amp)).limits)
    assert hil("replay", "run", "--chip", amp, cwd=amp.parent).returncode == 0


def test_the_model_says_what_it_adds_and_a_rehearsal_adds_nothing(tmp_path):
    only = "characterize", "--only", "uplink", "--bench", ORDINARY_LAB
    model = hil(*only, "--mode", "model", cwd=tmp_path)
    assert (model.returncode, "It adds the vna, smu, sdr," in model.stdout) == (0, True)
    rehearsal = hil(*only, "--mode", "rehearse", cwd=tmp_path)
    assert (rehearsal.returncode, "the bench has no sdr" in rehearsal.stderr) == (3, True)
    nothing = hil("characterize", "--mode", "rehearse", cwd=tmp_path)
    assert (nothing.returncode, "needs one bench file" in nothing.stderr) == (2, True)


def test_a_bench_without_a_reader_is_rehearsed_with_its_own_probe(amp):
    path = lab_file(amp.parent)
    probe = "fixture: {routes: {main: {probes: {out: {channel: 3, gain: 0.1}}}}}"
    path.write_text(path.read_text().replace("reader:\n  port: virtual", probe))
    done = hil("characterize", amp, "--mode", "rehearse", cwd=amp.parent)
    assert done.returncode == 0, done.stdout + done.stderr
    assert not BenchFile.read(path).reader


def test_the_check_ends_with_what_the_bench_measures_and_what_would_add_to_it(tmp_path):
    lab_file(tmp_path, oven=None, supply=None)
    lines = hil("bench", "check", "--mode", "rehearse", cwd=tmp_path).stdout.splitlines()
    assert lines[-5:] == [
        "This bench measures 35 of injectable's 60 figures.",
        "An oven would add 8: temp.",
        "An sdr would add 9: uplink, vitals.",
        "An smu would add 4: power.",
        "A supply would add 4: power.",
    ]


@pytest.mark.parametrize(
    ("right", "wrong", "remedy"),
    [
        ("  main:", "  mian:", "routes.mian: .* did you mean main"),
        ("{in: {", "{inn: {", "drives.inn: .* did you mean in"),
        ("{out: {", "{OUT: {", "probes.OUT: .* did you mean out"),
        ("smu: vdd", "smu: vd", "ratings.pads.vdd: no route has it, but one has vd"),
    ],
)
def test_the_check_finds_a_misspelt_name(amp, right, wrong, remedy):
    text = (amp / "chip.yaml").read_text(encoding="utf-8")
    (amp / "chip.yaml").write_text(text.replace(right, wrong), encoding="utf-8")
    done = hil("bench", "check", amp, *REHEARSE, cwd=amp.parent)
    assert done.returncode == 2
    assert re.search(remedy, " ".join(done.stdout.split()))


def test_a_pad_that_is_misspelt_in_one_route_of_a_copied_chip_file(tmp_path):
    text = load("injectable").origin.path.read_text(encoding="utf-8")
    (tmp_path / "copy.yaml").write_text(text.replace("      ecg_in:", "      ecg_inn:"), "utf-8")
    [found] = misspellings(load(str(tmp_path / "copy.yaml")))
    assert (found.result, found.text[:29]) == ("fault", "routes.vitals.drives.ecg_inn:")


@pytest.mark.parametrize("chip", ["injectable", "ppg-capsule", "biodigota", "pacemaker"])
def test_the_built_in_chips_are_spelt_right(chip):
    assert list(misspellings(load(chip))) == []


@pytest.mark.parametrize("from_hz", [1e5, 1e8], ids=["interpolated", "extrapolated"])
def test_a_vna_that_was_calibrated_for_another_band_gives_no_number(tmp_path, from_hz):
    model = "--mode", "model", "--set", f"fixture.vna_calibrated_from_hz={from_hz}"
    for command in ("characterize", "--only", "doubler"), ("bench", "check"):
        done = hil(*command, *model, cwd=tmp_path)
        assert done.returncode == 3
        assert "correction does not hold" in " ".join((done.stdout + done.stderr).split())


def test_instruments_that_were_left_in_any_state_give_the_same_figures(tmp_path):
    groups = "--only", "doubler", "--only", "power", "--only", "downlink"
    for used in 0, 1:
        options = "--set", f"lab.used={used}", "--out", used
        assert hil("characterize", *groups, *options, cwd=tmp_path).returncode == 0
    clean, used = (json.loads((tmp_path / f"{n}/result.json").read_text()) for n in "01")
    for first, second in zip(clean["measurements"], used["measurements"], strict=True):
        assert second["value"] == pytest.approx(first["value"], abs=2 * first["uncertainty"])


def test_a_driver_is_found_beside_each_bench_file(tmp_path, monkeypatch):
    monkeypatch.setattr(sys, "path", list(sys.path))
    for name in "one", "two":
        (folder := tmp_path / name).mkdir()
        (folder / "beside.py").write_text(
            "from hil_instruments.hp_34401a import Hp34401A\n"
            f"class Meter(Hp34401A):\n    product = {name!r}\n"
        )
        (folder / "b.yaml").write_text(
            "instruments: {dmm: {driver: 'beside:Meter', address: COM3}}"
        )
        assert (
            BenchFile.read(folder / "b.yaml").instruments["dmm"].unconnected("dmm").product == name
        )
    del sys.modules["beside"]
