"""RF goes above the unclamped rating only while the SMU is shown to reach the die."""

from contextlib import ExitStack, contextmanager

import pytest

from hil.bench.guards import BeyondRatings
from hil.chips import load
from hil.errors import BenchError, ChipError, InputError
from hil.rig import BenchOptions, open_rig
from hil.virtual.fixture import Fixture
from hil_instruments.errors import Compliance, LinkError
from hil_instruments.roles import SmuReading

CARRIER_HZ = 13.56e6
SAFE_W = 1e-5  # -20 dBm


@contextmanager
def clamped(settings=None, limit_a=1e-3, like=None):
    """As a test that was written for 0.1.0 would set it up."""
    options = BenchOptions(like, "model", settings=settings or {})
    with open_rig(load("injectable"), options) as rig:
        bench = rig.bench
        with bench.route("doubler"), bench.smu.voltage(3.3, limit_a=limit_a):  # noqa: SIM117
            with bench.vna.tone(CARRIER_HZ):
                yield bench, rig.virtual.fixture


def assert_safe(fixture):
    assert fixture.rf[1] <= 1.001 * SAFE_W
    assert not fixture.overstress


@pytest.mark.parametrize("mistake", ["open_smu", "open_pin"])
def test_without_the_guard_an_open_clamp_overstresses_the_die(mistake):
    with clamped({f"wiring.{mistake}": 1}) as (bench, fixture):
        bench.unguarded("vna").set_power(0)
        assert fixture.overstress[-1].endswith(" V on v_dbr")
        assert fixture.die.own_levels_v()["v_dbr"] > 5
        fixture.overstress.clear()


@pytest.mark.parametrize("mistake", ["open_smu", "open_pin", "open_vna", "open_rf_pin"])
def test_an_open_clamp_gets_no_more_than_the_unclamped_rating(mistake):
    with clamped({f"wiring.{mistake}": 1}) as (bench, fixture):
        with pytest.raises(BeyondRatings, match="clamp may not be connected"):
            bench.vna.set_power(0)
        assert_safe(fixture)


def test_a_leaky_cable_is_no_proof(monkeypatch):
    load_a = Fixture._load_a
    monkeypatch.setattr(Fixture, "_load_a", lambda self, volts: load_a(self, volts) + volts / 1e6)
    with clamped({"wiring.open_pin": 1}) as (bench, _), pytest.raises(BeyondRatings):
        bench.vna.set_power(0)
    with clamped() as (bench, fixture):
        bench.vna.set_power(-15)
        fixture.rewire(open_pin=1)
        with pytest.raises(BenchError, match="was lost"):
            bench.vna.set_power(0)
        assert_safe(fixture)


def test_a_capacitor_that_discharges_into_the_smu_is_no_proof(monkeypatch):
    with clamped({"wiring.open_pin": 1}) as (bench, _):
        decay = (SmuReading(1.0, -50e-6 * 0.7**n) for n in range(9))
        monkeypatch.setattr(bench.unguarded("smu"), "read", lambda: next(decay))
        with pytest.raises(BeyondRatings):
            bench.vna.set_power(0)


def test_a_short_is_no_proof():
    with clamped({"wiring.shorted_smu": 1}) as (bench, fixture):
        with pytest.raises(Compliance):
            bench.vna.set_power(0)
        assert_safe(fixture)


@pytest.mark.parametrize("die", [{}, {"doubler.quiescent_a": 0}, {"doubler.drop_v": 0.7}])
def test_a_whole_clamp_holds_through_the_onset_of_rectifying(die):
    with clamped(die) as (bench, fixture):
        for dbm in range(-22, 1, 2):
            assert bench.vna.set_power(dbm) == dbm
            reading = bench.smu.read()
            assert reading.volts == pytest.approx(3.3, abs=1e-3)
            assert fixture.rf[1] == pytest.approx(1e-3 * 10 ** (dbm / 10))
        assert reading.amps < -50e-6
        assert not fixture.overstress


@pytest.mark.parametrize("dbm", [-15, -9])  # before and after the doubler starts to deliver
@pytest.mark.parametrize(
    "step",
    [lambda b: b.vna.set_power(0), lambda b: b.smu.read(), lambda b: b.vna.reflection()],
    ids=["step-up", "smu-reading", "vna-reading"],
)
def test_a_lead_that_opens_under_power_drops_the_rf(dbm, step):
    with clamped() as (bench, fixture):
        bench.vna.set_power(dbm)
        fixture.rewire(open_smu=1)
        with pytest.raises(BenchError, match="may have been overstressed") as raised:
            step(bench)
        assert not isinstance(raised.value, ChipError)
        assert_safe(fixture)


def test_an_smu_that_fails_under_power_drops_the_rf():
    with clamped() as (bench, fixture):
        bench.vna.set_power(-5)
        fixture.rewire(shorted_smu=1)
        with pytest.raises(Compliance):
            bench.smu.read()
        assert_safe(fixture)


def test_an_smu_that_loses_its_power_drops_the_rf_and_warns():
    with open_rig(load("injectable"), BenchOptions(mode="model")) as rig:
        bench, virtual = rig.bench, rig.virtual
        with pytest.raises(LinkError, match="may have been overstressed"), ExitStack() as held:  # noqa: PT012
            held.enter_context(bench.route("doubler"))
            held.enter_context(bench.smu.voltage(3.3, limit_a=1e-3))
            held.enter_context(bench.vna.tone(CARRIER_HZ))
            bench.vna.set_power(-10)
            virtual.devices["smu"].power_cycle()
            bench.smu.read()


def test_a_clamp_that_would_reach_its_limit_is_no_clamp():
    with clamped(limit_a=20e-6) as (bench, fixture):
        with pytest.raises(BeyondRatings, match="limit_a"):
            bench.vna.set_power(0)
        assert_safe(fixture)
        bench.unguarded("vna").set_power(0)
        assert fixture.overstress
        fixture.overstress.clear()


def test_a_proof_does_not_pass_to_the_next_die():
    with open_rig(load("injectable"), BenchOptions(mode="model")) as rig, ExitStack() as held:
        bench = rig.bench
        with bench.route("doubler"):
            held.enter_context(bench.smu.voltage(3.3, limit_a=1e-3))
            held.enter_context(bench.vna.tone(CARRIER_HZ))
            bench.vna.set_power(-5)
        with pytest.raises(BeyondRatings, match="vna is still on"), bench.route("doubler"):
            pytest.fail("it was connected")


def test_a_vna_without_a_safe_level_needs_a_current_in_the_clamp(tmp_path):
    (like := tmp_path / "like.yaml").write_text("instruments: {vna: {driver: nanovna, address: x}}")
    with clamped(like=like) as (bench, _):
        bench.vna.reflection()
    with pytest.raises(BeyondRatings, match="takes no current"):  # noqa: SIM117
        with clamped({"wiring.open_pin": 1}, like=like):
            pytest.fail("it was sent")


def test_a_proved_clamp_is_not_carried_to_another_socket():
    with clamped() as (bench, fixture):
        bench.vna.set_power(-10)
        with pytest.raises(InputError, match="a source is on"):
            bench.select(1)
        assert fixture.die is fixture.dies[0]


def test_no_current_from_a_supply_is_never_a_result():
    options = BenchOptions(mode="model", settings={"wiring.open_smu": 1})
    with open_rig(load("injectable"), options) as rig, rig.bench.route("power"):
        supply = rig.bench.smu.voltage(3.3, limit_a=1e-3)
        with pytest.raises(ChipError, match="as if it were not connected"), supply:
            rig.bench.smu.read()
