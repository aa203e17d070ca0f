"""One contract per role. Each driver meets it against its emulator, judged at the wires."""

import math

import numpy as np
import pytest

from hil.virtual.instruments import EMULATORS
from hil.virtual.signal import Signal
from hil.virtual.terminals import Force
from hil_instruments import drivers
from hil_instruments.errors import Clipped, Compliance, NoTrigger, Overload, SettingError
from hil_instruments.roles import VIRTUAL_SERIAL, Edge, ScopeInput
from tests.instruments.rack import playing
from tests.instruments.script import DRIVERS
from tests.virtual.instruments.wires import RESISTOR_OHM, load_s11


def each(role):
    @pytest.fixture(params=playing(role), name=role)
    def connected(request, rack):
        return rack.connect(request.param)

    return connected


generator, scope, vna, smu, supply, dmm, oven = map(
    each, ("generator", "scope", "vna", "smu", "supply", "dmm", "oven")
)


def test_every_driver_has_an_emulator():
    assert set(EMULATORS) == set(drivers.DRIVERS)


@pytest.mark.parametrize("name", drivers.DRIVERS)
def test_connecting_changes_nothing_and_shows_the_simulation(rack, name):
    rack.device(name)
    changes = rack.wires.changes
    assert rack.connect(name).identity.serial == VIRTUAL_SERIAL
    assert rack.wires.changes == changes


@pytest.mark.parametrize("name", drivers.DRIVERS)
def test_identify_finds_the_driver(rack, name):
    found = drivers.identify(rack.transport(name), rack, timeout_s=0.15)
    assert found[:2] == (name, DRIVERS[name].role)


def test_the_wrong_instrument_is_named(rack):
    with pytest.raises(SettingError, match=r"expected a Keithley 2400, but .* 34465A answered"):
        drivers.connect("smu", "keithley-2400", rack.transport("keysight-34465a"), rack)


@pytest.mark.parametrize("channel", [1, 2])
def test_sine_is_in_open_circuit_volts(rack, generator, channel):
    with generator.sine(1234.5, 0.8, offset_v=-0.25, channel=channel):
        signal = rack.wires.signals[channel]
        assert signal.frequency_hz == 1234.5
        assert signal.extremes() == pytest.approx((-0.65, 0.15))
    assert rack.wires.signals == {channel: None}


def test_the_last_levels_do_not_limit_the_next(rack, generator):
    for vpp, offset_v in (0.002, 9.9), (20, 0), (1, -9.5):
        with generator.sine(100, vpp, offset_v=offset_v):
            extremes = rack.wires.signals[1].extremes()
        assert extremes == pytest.approx((offset_v - vpp / 2, offset_v + vpp / 2))
        with generator.dc(-10):
            assert rack.wires.signals[1].extremes() == pytest.approx((-10, -10))


def test_arbitrary_plays_the_samples_each_time(rack, generator):
    phase = 2 * np.pi * np.arange(4001) / 4001
    for volts in np.sin(phase) + 0.3 * np.cos(5 * phase), 0.5 + 0.1 * np.sin(2 * phase):
        with generator.arbitrary(volts, 8000):
            signal = rack.wires.signals[1]
        played = signal.at(signal.origin_s + np.arange(len(volts)) / 8000)
        # Siglent's upload cannot carry a line feed, which costs up to 128 codes of 65,534.
        assert played == pytest.approx(volts, abs=np.ptp(volts) * 130 / 65534)


def test_align_restarts_both_channels(rack, generator):
    with generator.sine(10, 1), generator.sine(10, 1, channel=2):
        signals = rack.wires.signals
        assert signals[1].origin_s != signals[2].origin_s
        generator.align()
        assert signals[1].origin_s == signals[2].origin_s


@pytest.mark.parametrize(
    "request_",
    [
        {"frequency_hz": 1e3, "vpp": 0.001},
        {"frequency_hz": 1e3, "vpp": 2, "offset_v": 9.5},
        {"frequency_hz": 1e3, "vpp": math.nan},
        {"frequency_hz": 1e9, "vpp": 1},
        {"frequency_hz": 1e3, "vpp": 1, "channel": 3},
    ],
)
def test_an_impossible_sine_is_never_sent(rack, generator, request_):
    before_s = rack.now()
    with pytest.raises(SettingError, match="must be from"), generator.sine(**request_):
        pass
    assert rack.now() == before_s


def test_ctrl_c_leaves_the_generator_off(rack, generator):
    with pytest.raises(KeyboardInterrupt), generator.dc(1):
        raise KeyboardInterrupt
    assert rack.wires.signals == {1: None}


@pytest.mark.parametrize("probe", [1, 10])
def test_capture_gives_volts_at_the_tip(rack, scope, probe):
    sine = Signal.sine(1e3, 0.4 / probe, dc=0.7 / probe)
    rack.wires.signals = {1: sine, 2: Signal(-0.1)}
    inputs = [ScopeInput(1, 0.7, 1.0, probe), ScopeInput(2, 0, 0.4)]
    first, second = scope.capture(inputs, 0.01, points=2000)
    assert len(first.volts) / first.rate_hz >= 0.01
    assert 1000 <= len(first.volts) <= 4000
    angle = 2 * np.pi * 1e3 * first.times_s
    basis = np.column_stack([np.sin(angle), np.cos(angle), np.ones_like(angle)])
    a, b, dc = np.linalg.lstsq(basis, first.volts)[0]
    assert (math.hypot(a, b), dc) == pytest.approx((0.4, 0.7), abs=2e-3)
    assert second.volts.mean() == pytest.approx(-0.1, abs=1e-3)


def test_a_deep_capture_comes_whole(rack, scope):
    rack.wires.signals = {1: Signal.sine(100, 1)}
    (trace,) = scope.capture([ScopeInput(1, 0, 3)], 0.05, points=400_000, trigger=Edge(1, 0))
    assert len(trace.volts) >= 400_000
    # Noise is 12 mV rms. A chunk out of place would leave far more.
    assert np.std(trace.volts - np.sin(2 * np.pi * 100 * trace.times_s)) < 0.02


@pytest.mark.parametrize("rising", [True, False])
def test_a_one_off_edge_stands_a_tenth_into_the_trace(rack, scope, rising):
    rack.wires.event = lambda times_s: np.full(len(times_s), float(not rising))

    def fire():
        at_s = rack.now() + 1e-3
        rack.wires.event = lambda times_s: ((times_s > at_s) == rising).astype(float)

    (trace,) = scope.capture([ScopeInput(3, 0.5, 2)], 0.01, trigger=Edge(3, 0.5, rising), fire=fire)
    edge = np.argmax((trace.volts > 0.5) == rising)
    assert edge / len(trace.volts) == pytest.approx(0.1, abs=0.002)
    assert trace.times_s[edge] == pytest.approx(0, abs=2 / trace.rate_hz)


@pytest.mark.parametrize("volts", [2.0, -2.0])
def test_clipping_raises(rack, scope, volts):
    rack.wires.signals = {1: Signal(volts)}
    with pytest.raises(Clipped, match="channel 1"):
        scope.capture([ScopeInput(1, 0, 1)], 1e-3)


def test_a_missing_edge_raises_and_the_scope_recovers(scope):
    with pytest.raises(NoTrigger, match=r"never rose through 0\.5 V"):
        scope.capture([ScopeInput(1, 0, 2)], 1.0, points=1000, trigger=Edge(1, 0.5))
    (trace,) = scope.capture([ScopeInput(1, 0, 2)], 1e-3)
    assert trace.volts.mean() == pytest.approx(0, abs=2e-3)


def test_a_termination_halves_the_signal_and_is_taken_off_again(rack):
    rack.wires.signals = {1: Signal(1.0)}
    scope = rack.connect("keysight-dsox3014a")
    (trace,) = scope.capture([ScopeInput(1, 0, 3, terminated=True)], 1e-3)
    assert trace.volts.mean() == pytest.approx(0.5, abs=5e-3)
    assert rack.devices["keysight-dsox3014a"].impedance[1] == "ONEM"


def test_reflection_is_that_of_the_load(rack, vna):
    for hz in 13.56e6, 1e6, 40e6:
        with vna.tone(hz):
            assert rack.wires.rf[0] == hz
            readings = vna.reflection()
        assert len(set(readings)) > 1
        assert readings.mean() == pytest.approx(load_s11(hz), abs=0.02)


def test_power_starts_lowest_and_is_reported_as_taken(rack):
    vna = rack.connect("keysight-e5061b")
    with vna.tone(13.56e6):
        assert rack.wires.rf[1] == pytest.approx(10 ** (vna.power_range_dbm[0] / 10) / 1e3)
        assert vna.set_power(-10.02) == -10.0
        assert rack.wires.rf[1] == pytest.approx(1e-4)
    assert rack.wires.rf[1] == 0


@pytest.mark.parametrize("name", playing("vna"))
def test_an_uncalibrated_vna_gives_no_reading(rack, name):
    device = rack.device(name)
    device.connect().feed(b"cal reset\r" if name == "nanovna" else b":SYST:PRES\n")
    vna = rack.connect(name)
    with pytest.raises(SettingError, match="correction is off"), vna.tone(13.56e6):
        vna.reflection()


@pytest.mark.parametrize("volts", [1.5, -0.1, 30.0, 0.0])
def test_the_smu_obeys_ohms_law_and_ends_open(rack, smu, volts):
    with smu.voltage(volts, limit_a=0.05):
        assert rack.wires.forced == Force("volts", pytest.approx(volts), 0.05)
        reading = smu.read()
    assert reading.volts == pytest.approx(volts, rel=1e-4, abs=1e-5)
    assert reading.amps == pytest.approx(volts / RESISTOR_OHM, abs=1.2e-6 if volts else 1e-9)
    assert rack.wires.forced is None


def test_compliance_raises(rack, smu):
    with pytest.raises(Compliance, match=r"0\.001 A"), smu.voltage(2, limit_a=1e-3):
        smu.read()
    assert rack.wires.forced is None


def test_the_smu_is_not_read_while_off(smu):
    with pytest.raises(SettingError, match="is off"):
        smu.read()


def test_making_the_smu_safe_removes_its_short(rack, smu):
    assert rack.wires.forced.level == 0  # as it powers up
    smu.make_safe()
    assert rack.wires.forced is None


def test_the_supply_holds_its_voltage_and_ends_off(rack, supply):
    with supply.voltage(3.3, limit_a=1e-6):
        assert (rack.wires.forced.level, supply.volts()) == pytest.approx((3.3, 3.3))
    assert rack.wires.forced is None


def test_the_supply_says_when_it_limits(rack, supply):
    rack.wires.load_ohm = 10
    with supply.voltage(3.3, limit_a=0.05), pytest.raises(Compliance, match=r"0\.05 A"):
        supply.volts()


def test_the_dmm_reads_a_current_on_a_fixed_range(rack, dmm):
    rack.wires.forced = Force("volts", 1.5, 1.0)
    assert dmm.dc_amps(2e-3) == pytest.approx(1.5 / RESISTOR_OHM, rel=1e-4)
    assert rack.wires.shunt_ohm == dmm.current_range(2e-3).shunt_ohm
    rack.wires.forced = Force("volts", 150, 1.0)
    with pytest.raises(Overload, match="A range"):
        dmm.dc_amps(2e-3)


def test_the_dmm_reads_without_loading(rack, dmm):
    rack.wires.signals = {1: Signal(0.75)}
    assert dmm.dc_volts(0.8) == pytest.approx(0.75, abs=1e-5)
    assert rack.wires.meter_load_ohm >= 1e10
    with pytest.raises(Overload, match=r"0\.[12] V range"):
        dmm.dc_volts(0.1)


def test_the_dmm_reads_a_pt100(rack, dmm):
    assert dmm.rtd_c() == pytest.approx(50, abs=0.005)
    rack.wires.pt100_ohm = math.inf
    with pytest.raises(Overload, match="open"):
        dmm.rtd_c()


def test_the_oven_works_in_celsius_and_ends_idle(rack, oven):
    assert oven.air_c() == pytest.approx(23, abs=0.1)
    with oven.running(39):
        assert rack.wires.set_point_c == pytest.approx(39)
        oven.set_point(-5.5)
        assert rack.wires.set_point_c == pytest.approx(-5.5)
        assert oven.air_c() == pytest.approx(-5.5, abs=0.1)
        with pytest.raises(SettingError, match="high_c"):
            oven.set_point(98.6)
    assert rack.wires.set_point_c is None


def test_an_f4t_may_be_driven_in_fahrenheit(rack):
    oven = rack.connect("watlow-f4t", units="F")
    with oven.running(37):
        assert rack.wires.set_point_c == pytest.approx(37)
        assert oven.air_c() == pytest.approx(37, abs=0.1)
