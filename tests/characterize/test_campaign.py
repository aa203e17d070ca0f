"""Many dies over conditions, on the model and on a served bench."""

import csv
import json
from pathlib import Path

import pytest
import yaml

from hil.bench.bench_file import BenchFile
from hil.characterize.campaign import CampaignWatcher, run_campaign
from hil.chips import load
from hil.errors import BenchError
from hil.rig import BenchOptions
from hil.run import RunOptions
from hil.run.campaign_folder import read_campaign
from hil.store import Store
from hil.virtual.bench import VirtualBench
from hil.virtual.chamber import Chamber
from hil_instruments.errors import LinkError
from tests.characterize.command import characterize
from tests.command import hil
from tests.served import ORDINARY_LAB, Served

pytestmark = pytest.mark.usefixtures("amp")

CORNERS = "--at", "supply=3,3.6", "--at", "temperature=0,70"


@pytest.fixture
def served():
    with VirtualBench(load("./amp"), seed=1) as virtual:
        virtual.write_bench_file(Path("lab.yaml"))
        yield Served(virtual, Path("lab.yaml"))


def campaign(*serials, chip="./amp", groups=("power",), bench=None, watcher=None, **at):
    chosen = bench or BenchOptions(mode="model", seed=1)
    options = RunOptions(chosen, out=Path("out"), groups=groups, report=False)
    return run_campaign(load(chip), options, serials, at, watcher=watcher).campaign


def test_each_die_has_a_run_at_each_point():
    done = characterize("--count", 2, "--seed", 1, *CORNERS)
    assert done.returncode == 0, done.stderr
    assert "of soaks" in done.stdout
    results = [json.loads(path.read_bytes()) for path in Path("out").rglob("result.json")]
    found = {(it["serial"], *it["conditions"].values()): it["measurements"] for it in results}
    assert len(found) == len(results) == 8
    truth = VirtualBench(load("./amp"), seed=1)
    for (serial, celsius, volts), (m,) in found.items():
        assert m["conditions"] == {"temperature": celsius, "supply": volts}
        amp, warmer = truth.parameters(serial).amp, (celsius + 273) / (truth.room.oven.room_c + 273)
        expected_a = amp.bias_a * warmer**0.7 * (1 + 0.03 * (volts - 3.3))
        assert m["value"] == pytest.approx(expected_a, rel=0.006)
    with Store("hil.db") as store:
        stored = store.runs(serial="die-2")
    assert [run.conditions for run in stored] == [run.measurements[0].conditions for run in stored]
    assert len({str(run.conditions) for run in stored}) == 4
    log = Path("out/die-1/temperature=0,supply=3/run.log").read_text("utf-8")
    assert "smu: 3 V" in log
    assert "power.supply_current = " in log

    assert hil("export", "out", "--format", "csv", "--out", "t.csv").returncode == 0
    rows = list(csv.DictReader(Path("t.csv").read_text("utf-8-sig").splitlines()))
    assert ",".join(rows[0]).startswith("serial,temperature,supply,name,value,unit,uncertainty,ver")
    table = {(r["serial"], float(r["temperature"]), float(r["supply"])): r["value"] for r in rows}
    assert {key: float(it) for key, it in table.items()} == {
        k: m["value"] for k, (m,) in found.items()
    }


def test_all_sockets_are_measured_before_the_oven_moves(served, monkeypatch):
    events, condition = [], Chamber.condition

    def noted(chamber, celsius):
        if celsius != chamber.set_point_c:
            events.append(celsius)
        condition(chamber, celsius)

    class Watcher(CampaignWatcher):
        def ended(self, job, record):
            events.append(record.serial)
            die_c = served.virtual.chamber.die_c(record.socket - 1)
            assert die_c == pytest.approx(record.conditions["temperature"], abs=1)

    monkeypatch.setattr(Chamber, "condition", noted)
    with served.edited() as data:
        data["fixture"]["sockets"] = 2
    at = {"supply": [3, 3.6], "temperature": [10, 40]}
    found = campaign(*"ADC", bench=BenchOptions(served.path), watcher=Watcher(), **at)
    assert events == [10, *"AADD", 40, *"AADD", None, 10, *"CC", 40, *"CC", None]
    assert not served.left_on()
    bias_a = {serial: served.virtual.parameters(serial).amp.bias_a for serial in "ADC"}
    shares = [
        it.value / bias_a[it.serial] for it in found.readings if it.folder.endswith("40,supply=3")
    ]
    assert shares == pytest.approx([shares[0]] * 3, rel=0.003)  # so each was the die that it says

    again = hil("replay", "out/D/temperature=40,supply=3.6", "--chip", "./amp", "--out", "again")
    assert again.returncode == 0, again.stderr
    replayed = read_campaign("again").runs["."]
    assert replayed.measurements == found.runs["D/temperature=40,supply=3.6"].measurements


def test_a_die_that_fails_in_an_oven_that_has_strayed_has_not_failed(served):
    Path("amp/suite/test_power.py").write_text(
        "def test_it(bench):\n    bench.chip_file.origin.data['stall']()\n"
        "    bench.clock.sleep(900)\n    assert False"
    )
    file = load("./amp")
    file.origin.data["stall"] = served.virtual.chamber.stall
    options = RunOptions(BenchOptions(served.path), out=Path("out"), groups=("power",))
    (run,) = run_campaign(file, options, at={"temperature": [70]}).campaign.runs.values()
    assert (run.verdict, "its air is at" in run.tests[0].message) == ("error", True)


def test_an_oven_that_will_not_stop_is_told_of(served, monkeypatch, capsys):
    def refuse(oven):
        if oven._outputs_in_use or served.virtual.chamber.set_point_c:
            raise LinkError("oven: no answer")

    monkeypatch.setattr("hil_instruments.watlow_f4t.WatlowF4T._stop", refuse)
    campaign(bench=BenchOptions(served.path), temperature=[30])
    assert "switch the oven off by hand" in capsys.readouterr().err


def test_an_oven_that_strays_gives_no_reading_and_is_resumed(served):
    class Watcher(CampaignWatcher):
        def ended(self, job, record):
            if record.serial == "A":
                served.virtual.chamber.stall()

    Path("amp/suite/test_power.py").write_text(
        "def test_slow(bench, measure):\n    bench.clock.sleep(900)\n    measure('x', 1, unit='1')"
    )
    with pytest.raises(BenchError, match="its air is at"):
        campaign(*"ABC", bench=BenchOptions(served.path), watcher=Watcher(), temperature=[70])
    assert not served.left_on()
    found = read_campaign("out")
    assert {(it.serial, it.measurement.value) for it in found.readings} == {("A", 1), ("B", None)}
    assert ([it.serial for it in found.missing], found.verdict) == (["C"], "error")

    served.virtual.chamber._stalled = False
    done = hil("characterize", "./amp", "--resume", "--out", "out", "--bench", "lab.yaml")
    assert "2 to measure, and 1 done before" in done.stdout
    assert [it.value for it in read_campaign("out").readings] == [1, 1, 1]


def test_the_model_never_finishes_a_real_campaign():
    campaign("A", "B", bench=BenchOptions())
    plan = json.loads(Path("out/campaign.json").read_bytes())
    plan["order"]["simulated"] = False
    Path("out/campaign.json").write_text(json.dumps(plan))
    assert "there is no bench file" in characterize("--resume").stderr
    assert "started on a real bench" in characterize("--resume", "--mode", "model").stderr


def test_a_block_is_not_opened_hot(served, monkeypatch):
    asked_at = []

    def load_by_hand(operator, serials, **_):
        asked_at.append(served.virtual.chamber.die_c())
        served.virtual.load(serials)

    monkeypatch.setattr("hil.bench.operator.Operator.load", load_by_hand)
    with served.edited() as data:
        data["fixture"]["sockets"] = 1
        del data["handler"]
    campaign("A", "B", bench=BenchOptions(served.path), temperature=[80])
    assert len(asked_at) == 2
    assert max(asked_at) < 32


@pytest.mark.parametrize(
    ("change", "status", "words"),
    [
        (lambda it: it.pop("oven"), 3, "cannot sweep temperature: the bench has no oven"),
        (lambda it: it["oven"].update(options={"high_c": 60}), 2, "from -20 to 60 °C, not 70"),
    ],
)
def test_what_the_bench_cannot_do_is_refused_before_anything_moves(served, change, status, words):
    with served.edited() as data:
        change(data["instruments"])
    done = characterize("--bench", "lab.yaml", *CORNERS)
    assert (done.returncode, words in done.stderr) == (status, True), done.stderr
    assert served.virtual.chamber.die_c() == served.virtual.room.oven.room_c
    assert not Path("out").exists()


def test_a_bath_and_a_bench_supply_are_rehearsed():
    assert BenchFile.read(ORDINARY_LAB).instruments["oven"].driver == "manual"
    found = campaign(
        bench=BenchOptions(ORDINARY_LAB, "rehearse"), temperature=[27, 47], supply=[3.3]
    )
    cool, warm = (it.value for it in found.readings)
    assert warm / cool == pytest.approx((320 / 300) ** 0.7, rel=0.01)


def test_groups_are_repeated_only_over_what_reaches_them():
    at = {"temperature": [27, 47], "supply": [3.0, 3.6]}
    found = campaign("A", chip="injectable", groups=("downlink", "power", "temp"), **at)
    assert found.verdict in ("pass", "marginal")
    assert len(found.runs) == 5

    def points(name):
        measured = (it.measurement for it in found.readings)
        return [tuple(m.conditions.values()) for m in measured if m.name == name]

    assert points("temp.error_max") == [()]
    assert points("downlink.gap_min") == [(27,), (47,)]
    assert points("power.total") == [(27, 3.0), (27, 3.6), (47, 3.0), (47, 3.6)]
    unswept = campaign(chip="injectable", groups=("downlink",), supply=[3.0, 3.6])
    assert len(unswept.runs) == 1
    assert "supply is not swept" in unswept.warnings[0]


def test_a_register_field_is_held_or_the_test_is_refused():
    data = load("injectable").origin.data
    data["conditions"] |= {"idac": {"field": "idac"}, "led": {"field": "led_current"}}
    Path("copy.yaml").write_text(yaml.safe_dump(data), encoding="utf-8")
    assert campaign(chip="copy.yaml", idac=[3]).verdict == "pass"
    (run,) = campaign(chip="copy.yaml", led=[3]).runs.values()
    assert run.verdict == "error"
    assert "sets led_current to 15, where the sweep holds it at 3" in run.tests[0].message


def test_the_carrier_level_reaches_its_generator():
    data = yaml.safe_load(ORDINARY_LAB.with_name("virtual.yaml").read_text("utf-8"))
    data["instruments"]["carrier"] = data["instruments"]["generator"]
    Path("like.yaml").write_text(yaml.safe_dump(data))
    with VirtualBench(load("injectable"), like=BenchFile.read(Path("like.yaml"))) as virtual:
        virtual.write_bench_file(Path("lab.yaml"))
        campaign(chip="injectable", bench=BenchOptions(Path("lab.yaml")), carrier=[1.25])
        assert float(virtual.devices["carrier"].connect().feed(b"VOLT?\n")) == 1.25


def test_an_earlier_campaign_is_kept_and_compared():
    assert characterize("--serial=A", "--serial=B", "--seed=1", "--at=supply=3,3.6").returncode == 0
    done = characterize("--serial=B", "--serial=A", "--seed=1", "--at=supply=3.6,3")
    assert "now in out/earlier/1" in done.stderr
    assert not [*Path("out/earlier").rglob("junit.xml")]
    assert hil("compare", "out/earlier/1", "out").returncode == 0

    # The spread of the dies is 5%, and must not hide a shift of 0.6% in the same dies.
    shifted = "--seed=1", "--at=supply=3,3.6", "--set=amp.bias_per_v=0.05"
    characterize("--serial=A", "--serial=B", *shifted)
    done = hil("compare", "out/earlier/1", "out", "--json")
    changes = {c["conditions"]["supply"]: c for c in json.loads(done.stdout)["changes"]}
    assert done.returncode == 1
    assert changes[3]["difference"] == pytest.approx(-1.2e-6, rel=0.15)
    assert changes[3.6]["difference"] == pytest.approx(1.2e-6, rel=0.15)
    characterize("--count=6", *shifted)
    assert "2 same" in hil("compare", "out/earlier/1", "out", "--coverage=3").stdout


@pytest.mark.parametrize(
    ("command", "words"),
    [
        ("characterize ./amp --serial A --serial A", "duplicate serial number A"),
        ("characterize ./amp --serial A --count 2", "in one way"),
        ("characterize ./amp --serials a --serials=b", "--serials is given 2 times"),
        ("monitor --serial A --serial B", "--serial is given 2 times"),
        ("trim --lot A --lot B --count 1", "--lot is given 2 times"),
        ("characterize ./amp --resume", "no such run"),
        ("export amp --format csv --out x.csv", "no result.json lies below it"),
        ("export --format csv --out x.csv", "say what to export"),
    ],
)
def test_bad_usage(command, words):
    done = hil(*command.split())
    assert (done.returncode, words in done.stderr) == (2, True), done.stderr


def test_a_gauge_study_keeps_the_earlier_one():
    study = "grr", "./amp", "--count=2", "--sockets=1", "--only=power", "--out=out"
    hil(*study, "--seed=1")
    first = Path("out/grr.json").read_bytes()
    assert "earlier study" in hil(*study, "--seed=2").stderr
    assert Path("out/earlier/1/grr.json").read_bytes() == first != Path("out/grr.json").read_bytes()
    assert len(read_campaign("out/earlier/1").runs) == len(read_campaign("out").runs) == 4
