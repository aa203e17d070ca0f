"""One open or shorted lead overstresses no die, and fails none."""

from pathlib import Path

import pytest

from hil.bench.blame import blank_lead_faults, examine_bench
from hil.bench.guards import BeyondRatings
from hil.bench.loopback import wiring_faults
from hil.chips import load
from hil.errors import ChipError
from hil.rig import BenchOptions, open_rig
from hil.run.verdicts import judge_exception, judge_failed_limit
from hil.virtual.faults import FaultInjector
from hil.virtual.signal import Grid
from hil_instruments.errors import Clipped, Compliance
from tests.runs import characterised
from tests.served import served

TEMPLATE = str(Path(__file__).parents[1] / "released" / "0.1.0" / "my-amp")
CHIPS = ("injectable", "ppg-capsule", "biodigota", "pacemaker", TEMPLATE)
ROUTES = [
    pytest.param(chip, name, id=f"{Path(chip).name}-{name}")
    for chip in CHIPS
    for name in load(chip).routes
]


def opened(chip="injectable", **wiring):
    settings = {f"wiring.{name}": value for name, value in wiring.items()}
    return open_rig(load(chip), BenchOptions(mode="model", settings=settings))


def leads_of(file, route):
    """Every single break that the route can suffer, as a switch of `Wiring` and its value."""
    for drive in route.drives.values():
        yield from (("open_cable", drive.channel), ("shorted_cable", drive.channel))
        if drive.attenuates:
            yield "no_attenuator", 1
    for probe in route.probes.values():
        yield from (("open_scope", probe.channel), ("shorted_scope", probe.channel))
    if route.smu:
        pads = list(dict.fromkeys(r.smu for r in file.routes.values() if r.smu))
        yield from (("open_smu", 1), ("shorted_smu", 1), ("open_pin", pads.index(route.smu) + 1))
    if route.vna:
        yield from (("open_vna", 1), ("shorted_vna", 1), ("open_rf_pin", 1))
    if file.loop_back.carrier:
        yield "no_carrier", 1


@pytest.mark.parametrize(("chip", "name"), ROUTES)
def test_every_lead_of_every_route_is_examined_before_a_die_is_blamed(chip, name):
    with opened(chip) as rig:
        bench, route = rig.bench, rig.bench.routes[name]
        bench.blank_channels |= {probe.channel: True for probe in route.probes.values()}
        assert examine_bench(bench, name).proof
        for switch, value in leads_of(bench.chip_file, route):
            rig.virtual.fixture.rewire(**{switch: value})
            assert examine_bench(bench, name, make_safe=False).faults, (switch, value)
            rig.virtual.fixture.rewire(**{switch: 0})


@pytest.mark.parametrize(
    ("chip", "group", "switch", "value", "said"),
    [
        ("injectable", "doubler", "open_smu", 1, "open cable"),
        ("injectable", "doubler", "open_pin", 1, "v_dbr takes no current"),
        ("injectable", "doubler", "open_rf_pin", 1, "sees none on coil"),
        ("injectable", "doubler", "shorted_smu", 1, "look for a short"),
        ("injectable", "ecg", "no_attenuator", 1, "attenuator is missing"),
        ("injectable", "temp", "open_rtd", 1, "RTD is open"),
        ("injectable", "temp", "shorted_rtd", 1, "shorted RTD"),
        ("injectable", "downlink", "open_scope", 2, "scope channel 2"),
        ("injectable", "ppg", "open_scope", 4, "scope channel 4"),
        ("injectable", "power", "open_pin", 2, "supply takes no current"),
        ("biodigota", "amp", "open_pin", 1, "vdd takes no current"),
        ("biodigota", "amp", "no_attenuator", 1, "missing attenuator"),
        ("ppg-capsule", "link", "open_pin", 1, "vdd takes no current"),
        ("pacemaker", "sense2", "shorted_scope", 2, "scope channel 2"),
        ("pacemaker", "power", "open_smu", 1, "open cable"),
        (TEMPLATE, "power", "open_pin", 1, "vdd takes no current"),
    ],
)
def test_a_run_with_a_broken_lead_is_an_error_that_names_it(chip, group, switch, value, said):
    record = characterised(chip, only=[group], settings={f"wiring.{switch}": value})
    assert record.verdict == "error"
    assert "fail" not in [test.verdict for test in record.tests]
    assert said in "".join(test.message or "" for test in record.tests)
    assert not [m for m in record.measurements if "power" in m.name and m.value is not None]


@pytest.mark.parametrize(
    ("chip", "groups"), [("injectable", ["doubler", "power"]), ("pacemaker", ["stim", "power"])]
)
def test_a_die_that_shows_itself_on_no_pad_has_failed(chip, groups):
    record = characterised(chip, only=groups, defects=["dead"])
    assert {test.verdict for test in record.tests} == {"fail"}


@pytest.mark.parametrize("fault", ["open-smu", "shorted-smu"])
def test_a_supply_that_breaks_in_mid_run_gives_no_reading(tmp_path, fault):
    with served(tmp_path) as bench:
        bench.virtual.server.tamper = counter = FaultInjector(bench.virtual, fault, 0)
        assert bench.characterise("power").verdict == "pass"
        bench.virtual.server.tamper = FaultInjector(bench.virtual, fault, counter.replies * 2 // 3)
        assert bench.characterise("power").verdict == "error"


def test_a_supply_is_checked_even_if_the_test_never_reads_it():
    with opened(TEMPLATE) as rig, pytest.raises(ChipError, match="not connected"):  # noqa: SIM117
        with rig.chip.powered():
            rig.virtual.fixture.rewire(open_smu=1)


def test_an_smu_at_its_limit_supplies_less_and_is_reported_once():
    with (
        opened(TEMPLATE) as rig,
        rig.bench.route("main"),
        rig.bench.smu.voltage(3.3, limit_a=100e-6),  # half of the bias, which needs 1 V
    ):
        assert rig.virtual.fixture.die.stimulus.supplies_v["vdd"] == pytest.approx(0.5)
        with pytest.raises(Compliance):
            rig.bench.smu.read()


@pytest.mark.parametrize("switch", ["open_smu", "open_pin", "shorted_smu"])
def test_a_model_that_ignores_its_supply_stops_without_it(monkeypatch, switch):
    with opened(TEMPLATE) as rig, rig.chip.powered():
        fixture, grid = rig.virtual.fixture, Grid(0.0, 1e-3, 4)
        monkeypatch.setattr(fixture.die, "voltage", lambda pad, grid: grid.times_s + 1)
        assert fixture.probe(1, grid).all()
        fixture.rewire(**{switch: 1})
        assert not fixture.probe(1, grid).any()
        fixture.rewire(**{switch: 0})


def test_a_blank_channel_that_no_loop_back_reaches_blames_no_die():
    with opened() as rig:
        bench = rig.bench
        loop = bench.chip_file.loop_back.model_copy(update={"spare_channel": None})
        bench.chip_file = bench.chip_file.model_copy(update={"loop_back": loop})
        for blank, verdict in (True, "error"), (False, "fail"):
            bench.last_route, bench.blank_channels[4] = "ppg", blank
            assert judge_exception(ChipError("no pulses"), bench)[0] == verdict
            assert judge_failed_limit("too low", bench)[0] == verdict


def test_a_quiet_trace_from_an_open_lead_does_not_pass():
    with opened(open_scope=1) as rig:
        with rig.bench.route("ppg-noise") as path:
            path.capture("ppg_out", (0.85, 0.95), 0.01)
        assert "scope channel 1" in blank_lead_faults(rig.bench)[0]


def test_a_failed_assertion_or_an_overloaded_radio_is_not_the_die_s_fault():
    with opened(open_smu=1) as rig:
        rig.bench.last_route = "power"
        assert judge_exception(AssertionError("too low"), rig.bench)[0] == "error"
        rig.bench.last_route = "wireless"
        assert judge_exception(Clipped("sdr (x): at full scale"), rig.bench)[0] == "error"


def test_without_a_scope_no_level_is_sent_that_needs_its_attenuator(monkeypatch):
    with opened(no_attenuator=1) as rig:
        bench, has = rig.bench, rig.bench.has
        monkeypatch.setattr(bench, "has", lambda role: role != "scope" and has(role))
        with bench.route("ecg") as path:
            with pytest.raises(BeyondRatings, match="add a scope"):
                path.sine("ecg_in", 10, 1e-3)
            with path.sine("ecg_in", 10, 0.5e-3):
                assert not rig.virtual.fixture.overstress


@pytest.mark.parametrize(("chip", "corner"), [("injectable", 0.2), ("pacemaker", -0.2)])
@pytest.mark.parametrize("line_hz", [37.0, 45.0])
def test_the_loop_back_stands_a_harsh_lab(chip, corner, line_hz):
    settings = {
        "lab.hum_v": 20e-6,
        "lab.aux_hum_v": 2e-3,
        "lab.pickup_v": 50e-3,
        "lab.switcher_v": 2e-3,  # as large as the tone behind 60 dB
        "lab.switcher_hz": line_hz,
        "fixture.filter_corner_error": corner,
    }
    with open_rig(load(chip), BenchOptions(mode="model", settings=settings)) as rig:
        assert not [f for name in rig.bench.routes for f in wiring_faults(rig.bench, name)]
