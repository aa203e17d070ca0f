"""`hil new-chip`, and the tutorial in docs/own-chip.md, which is run as it is written."""

import json
import re
import shlex
import shutil
import sys
import tomllib
from contextlib import ExitStack
from pathlib import Path

import pytest
from typer.testing import CliRunner

from hil.chips import load
from hil.chips.spelling import misspellings
from hil.cli.main import app
from hil.errors import BenchError, InputError
from hil.virtual.bench import VirtualBench
from tests.firmware.micropython_board import MicroPythonBoard, interpreter
from tests.runs import characterised, readings
from tests.served import ORDINARY_LAB

TUTORIAL = Path(__file__).parents[2] / "docs" / "own-chip.md"
ANALOGUE, _, ON_SPI = TUTORIAL.read_text("utf-8").partition("## 7. A chip on SPI")
BLOCK = re.compile(r'^```(\w+)(?: title="(.+)")?\n((?s:.*?))^```', re.MULTILINE)
NUMBER = r"\d+\.?\d*"


@pytest.fixture(autouse=True)
def _in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.delenv("HIL_BENCH", raising=False)
    monkeypatch.setenv("COLUMNS", "200")


def hil(*arguments):
    return CliRunner().invoke(app, arguments, catch_exceptions=False)


def forget_chips():
    """As a new process would."""
    for name in [name for name in sys.modules if name.startswith("hil_chip_")]:
        del sys.modules[name]


def apply_diff(text):
    heading, _, hunks = text.partition("\n")
    path = Path(heading.removeprefix("--- "))
    for hunk in hunks.split("@@\n"):
        lines = hunk.splitlines(keepends=True)
        before, after = ("".join(n[1:] for n in lines if n[0] != sign) for sign in "+-")
        assert path.read_text("utf-8").count(before) == 1, before
        path.write_text(path.read_text("utf-8").replace(before, after), "utf-8")


def run_console(text, servers):
    command, *shown = text.splitlines()
    arguments = shlex.split(command.removeprefix("$ hil "))
    forget_chips()
    if arguments[:2] == ["bench", "serve"]:  # it would never return
        _, _, chip, _, bench_file = arguments
        servers.enter_context(VirtualBench(load(chip))).write_bench_file(Path(bench_file))
        for optional in "model.py", "truth.py":
            (Path(chip) / optional).rename(optional)
        return
    result = hil(*arguments)
    assert result.exit_code == any(line.endswith("fail") for line in shown), result.output
    printed = {shape(line): line for line in result.output.splitlines()}
    for line in shown:
        assert shape(line) in printed, result.output
        assert numbers(printed[shape(line)]) == pytest.approx(numbers(line), rel=0.002, abs=0.05)


def shape(line):
    return tuple(re.sub(NUMBER, "#", line).split())


def numbers(line):
    return [float(number) for number in re.findall(NUMBER, line)]


def install(site):
    """Lays the folder out as pyproject.toml tells an installer to."""
    project = tomllib.loads(Path("pyproject.toml").read_text("utf-8"))
    for package, folder in project["tool"]["setuptools"]["package-dir"].items():
        shutil.copytree(folder, site / package)
    (info := site / "my_amp-1.dist-info").mkdir()
    (info / "METADATA").write_text("Metadata-Version: 2.1\nName: my-amp\nVersion: 1\n")
    lines = []
    for group, entries in project["project"]["entry-points"].items():
        lines += [f"[{group}]", *(f"{name} = {package}" for name, package in entries.items())]
    (info / "entry_points.txt").write_text("\n".join(lines))


def follow(page, servers=None):
    for language, title, text in BLOCK.findall(page):
        if title:
            Path(title).write_text(text, "utf-8")
        elif language == "diff":
            apply_diff(text)
        else:
            run_console(text, servers)


def test_the_tutorials_spi_chip_is_recorded_and_replayed_through_real_micropython():
    interpreter()
    follow(ON_SPI)
    with VirtualBench(load("./my-pga"), board=MicroPythonBoard) as bench:
        bench.write_bench_file(Path("served.yaml"))
        options = "--bench served.yaml --mode hardware --out first"
        done = hil("characterize", "./my-pga", "--only", "pga", *options.split())
        assert done.exit_code == 0, done.output
        assert bench.devices["reader"].running
        bench.devices["reader"].close()
    again = hil("replay", "first", "--chip", "./my-pga", "--out", "b")
    assert again.exit_code == 0, again.output
    first, second = (json.loads(Path(f"{it}/result.json").read_bytes()) for it in ("first", "b"))
    assert first["measurements"] == second["measurements"]
    assert [m["value"] for m in first["measurements"]] == pytest.approx([40, 21.94], abs=0.1)
    assert re.fullmatch(r"1\.\d+\.\d+", first["provenance"]["micropython"])


def test_the_spi_chip_without_pins_on_traded_pins_and_in_a_wrong_mode():
    follow(ON_SPI.rpartition("```console")[0])
    lab = ORDINARY_LAB.read_text("utf-8")
    Path("lab.yaml").write_text(lab, "utf-8")
    rehearsal = ["characterize", "./my-pga", "--bench", "lab.yaml", "--mode", "rehearse"]
    with pytest.raises(BenchError, match=r"no pins for SPI .*\nAdd what is missing to lab.yaml"):
        hil(*rehearsal, "--only", "pga")
    pins = "reader: {spi: {sck: 12, mosi: 14, miso: 20, cs: 21}}"
    Path("lab.yaml").write_text(re.sub("^reader:.*", pins, lab, flags=re.M), "utf-8")
    Path("my-pga/more.py").write_text("def f(bench): bench.reader.drive('enable', True)")
    assert list(misspellings(load("./my-pga"))) == []
    assert hil(*rehearsal, "--only", "pga").exit_code == 0
    test = Path("my-pga/suite/test_pga.py")
    test.write_text(test.read_text("utf-8").replace("mode=0", "mode=1"), "utf-8")
    forget_chips()
    assert characterised("./my-pga", only=["pga"]).verdict == "fail"


def test_the_tutorial(tmp_path, monkeypatch):
    with ExitStack() as servers:
        follow(ANALOGUE, servers)
        result = json.loads(Path("first/result.json").read_text("utf-8"))
        assert (result["chip"], result["verdict"]) == ("my-amp", "pass")

        with pytest.raises(InputError, match="my-amp has no model, so it needs a real bench"):
            hil("characterize", "./my-amp")

        install(tmp_path / "site")
        shutil.rmtree("my-amp")
        monkeypatch.syspath_prepend(tmp_path / "site")
        by_name = hil("characterize", "my-amp", "--bench", "served.yaml", "--only", "power")
        assert by_name.exit_code == 0
        assert "power.supply_current" in by_name.output
    assert "amp.bandwidth" in Path("first/report.html").read_text("utf-8")


def test_the_template_reads_its_truth_and_catches_its_defects():
    from hil.chips.template.truth import truth

    hil("new-chip", "amp")
    record = characterised("./amp", seed=3)
    true = truth(load("./amp"), VirtualBench(load("./amp"), seed=3).parameters())
    found = {m.name: pytest.approx(m.value, abs=1.5 * m.uncertainty) for m in record.measurements}
    assert true == {name: found[name] for name in true}
    record = characterised("./amp", defects=["slow", "leaky"])
    failed = {m.name for m in record.measurements if m.verdict == "fail"}
    assert failed == {"amp.bandwidth", "power.supply_current"}
    assert {t.verdict for t in characterised("./amp", only=["amp"], defects=["dead"]).tests} == {
        "fail"
    }


@pytest.mark.parametrize("folder", ["signal", "numpy", "no", "my chips/µ/Amp_2"])
def test_awkward_names_work_and_shadow_nothing(folder):
    name = Path(folder).name
    before = sys.modules.get(name)
    hint = hil("new-chip", folder).output.splitlines()[-1]
    record = characterised(shlex.split(hint)[3], only=["power"])
    assert record.chip == name
    assert readings(record) == {"power.supply_current": pytest.approx(200e-6, rel=1e-3)}
    assert sys.modules.get(name) is before


@pytest.mark.parametrize(
    ("name", "message"),
    [
        ("taken", "already exists"),
        ("taken/notes.txt/amp", "cannot make it"),
        ("injectable", "already a chip"),
        ("my amp", "cannot name a chip"),
        ('a"\nlimits: {}', "cannot name a chip"),
        (".", "cannot name a chip"),
        ("", "cannot name a chip"),
    ],
)
def test_a_bad_name_writes_nothing(name, message):
    Path("taken").mkdir()
    Path("taken/notes.txt").write_text("mine")
    with pytest.raises(InputError, match=message):
        hil("new-chip", name)
    assert {path.as_posix() for path in Path().rglob("*")} == {"taken", "taken/notes.txt"}


def test_a_suite_that_does_not_load_says_why():
    hil("new-chip", "amp")
    Path("amp/suite/test_power.py").write_text("import nothing_of_the_kind\n")
    with pytest.raises(InputError, match=r"(?s)does not load.*nothing_of_the_kind"):
        characterised("./amp", only=["power"])
