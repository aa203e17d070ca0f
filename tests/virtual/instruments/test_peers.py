"""Drivers that others wrote, against our emulators. What they set shows at another instrument."""

from contextlib import closing

import numpy as np
import pytest

from hil_instruments.roles import ScopeInput
from tests.instruments.rack import racked
from tests.virtual.instruments.wires import RESISTOR_OHM, load_s11


@pytest.fixture
def rack():
    with racked() as rack:
        yield rack
        for name, device in rack.devices.items():
            assert getattr(device, "errors", []) == [], name


def pymeasure(rack, name, driver):
    from pymeasure.adapters import VISAAdapter

    endings = {"read_termination": "\n", "write_termination": "\n"}
    adapter = VISAAdapter(rack.address(name), visa_library="@py", timeout=5000, **endings)
    rack.connected.append(adapter)
    return driver(adapter)


def test_pymeasure_33500_shows_on_the_scope(rack):
    from pymeasure.instruments.agilent import Agilent33500

    def seen_v():
        assert generator.check_errors() == []
        (trace,) = scope.capture([ScopeInput(2, 0, 4)], 0.01)
        return trace.volts.min(), trace.volts.max()

    generator = pymeasure(rack, "keysight-33500b", Agilent33500)
    scope, channel = rack.connect("keysight-dsox3014a"), generator.ch_2
    channel.shape, channel.frequency, channel.amplitude, channel.offset = "SIN", 500, 1.0, 0.25
    channel.output = True
    assert seen_v() == pytest.approx((-0.5, 1.5), abs=0.01)  # twice, as the load is left at 50 Ω
    channel.output_load = "INF"
    assert channel.amplitude == 2
    channel.data_volatile_clear()
    channel.data_arb("half", 0.5 * np.sin(np.arange(32) * np.pi / 16), data_format="float")
    channel.arb_file, channel.arb_srate, channel.shape = "half", 32_000, "ARB"
    assert seen_v() == pytest.approx((0, 1), abs=0.01)


def test_pymeasure_2400_shows_on_the_dmm(rack):
    from pymeasure.instruments.keithley import Keithley2400

    smu = pymeasure(rack, "keithley-2400", Keithley2400)
    smu.output_off_state = "disconnected"
    smu.source_mode, smu.compliance_voltage, smu.source_current = "current", 5, 2e-3
    smu.enable_source()
    assert smu.voltage == pytest.approx(2e-3 * RESISTOR_OHM, rel=1e-4)
    assert smu.measure_all()["resistance"] == pytest.approx(RESISTOR_OHM, rel=1e-3)
    assert rack.connect("keysight-34465a").dc_volts(10) == pytest.approx(2, rel=1e-4)
    smu.disable_source()
    assert (smu.check_errors(), rack.wires.forced) == ([], None)


def test_pymeasure_2450_shows_on_the_dmm(rack):
    from pymeasure.instruments.keithley import Keithley2450

    smu = pymeasure(rack, "keithley-2450", Keithley2450)
    smu.reset()
    smu.voltage_output_off_state = "HIMP"
    smu.apply_voltage(compliance_current=0.01)
    smu.measure_current()
    smu.source_voltage = 1.5
    smu.enable_source()
    assert smu.current == pytest.approx(1.5 / RESISTOR_OHM, rel=1e-3)
    assert rack.connect("keysight-34465a").dc_volts(10) == pytest.approx(1.5, rel=1e-4)
    smu.disable_source()
    assert (smu.check_errors(), rack.wires.forced) == ([], None)


def test_pymeasure_e5062a_drives_and_measures_the_load(rack):
    from pymeasure.instruments.agilent import AgilentE5062A

    vna = pymeasure(rack, "keysight-e5061b", AgilentE5062A)
    channel = vna.ch_1
    channel.start_frequency, channel.stop_frequency, channel.scan_points = 10e6, 20e6, 11
    channel.IF_bandwidth, channel.power, channel.trace_format = 100, -3, "POL"
    channel.tr_1.parameter = "S11"
    vna.trigger_source = "BUS"
    vna.trigger_single()
    vna.wait_for_complete()
    real, imaginary = channel.data
    assert channel.frequencies == pytest.approx(np.linspace(10e6, 20e6, 11))
    assert real + 1j * imaginary == pytest.approx(load_s11(channel.frequencies), abs=1e-3)
    assert rack.wires.rf == pytest.approx((10e6, 10**-3.3))


def test_qcodes_34465a_reads_the_generator(rack):
    from qcodes.instrument_drivers.Keysight import Keysight34465A

    address = rack.address("keysight-34465a")
    with (
        closing(Keysight34465A("dmm", address, visalib="@py")) as dmm,
        rack.connect("siglent-sdg2000x").dc(0.75),
    ):
        dmm.NPLC(1)
        dmm.range(1)
        assert dmm.volt() == pytest.approx(0.75, abs=1e-5)
        dmm.sample.count(5)
        assert dmm.read() == pytest.approx([0.75] * 5, abs=1e-5)


def test_qcodes_dp832_shows_on_the_dmm(rack):
    from qcodes.instrument_drivers.rigol import RigolDP832

    with closing(
        RigolDP832("supply", rack.address("rigol-dp800"), visalib="@py", terminator="\n")
    ) as supply:
        supply.ch1.set_voltage(1.5)
        supply.ch1.state("on")
        assert (supply.ch1.mode(), supply.ch1.voltage()) == ("ConstantVoltage", 1.5)
        assert rack.connect("siglent-sdm3055").dc_volts(2) == pytest.approx(1.5, abs=1e-4)


def test_pymeasure_e36312a_shows_on_its_34401a(rack):
    from pymeasure.instruments.hp import HP34401A
    from pymeasure.instruments.keysight import KeysightE36312A

    output = pymeasure(rack, "keysight-e36300", KeysightE36312A).ch_1
    output.voltage_setpoint, output.current_limit, output.output_enabled = 1.5, 0.1, True
    assert (output.voltage, output.output_enabled) == (1.5, True)
    dmm = pymeasure(rack, "hp-34401a", HP34401A)
    dmm.function_, dmm.nplc = "DCI", 1
    assert dmm.reading == pytest.approx(1.5 / RESISTOR_OHM, rel=1e-3)


def test_qcodes_ds1074z_shows_the_generator(rack):
    from qcodes.instrument_drivers.rigol import RigolDS1074Z

    address = rack.address("rigol-ds1000z")
    with (
        closing(RigolDS1074Z("scope", address, visalib="@py")) as scope,
        rack.connect("keysight-33500b").sine(250e3, 0.2, offset_v=0.05),
    ):
        scope.channels.ch1.vertical_scale(0.5)
        scope.trigger_edge_source("ch1")
        scope.trigger_edge_slope("negative")
        scope.trigger_level(0.5)
        volts, times_s = scope.channels.ch1.trace(), scope.time_axis()
    # Ten times the signal, as the scope's probe setting is left at its default.
    assert volts == pytest.approx(0.5 - np.sin(2 * np.pi * 250e3 * times_s), abs=0.1)
