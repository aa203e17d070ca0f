"""A careless client meets each instrument's known traps here too."""

import numpy as np
import pytest

from hil.virtual.signal import Signal
from hil.virtual.terminals import Force
from tests.virtual.instruments.wires import Console, load_s11


@pytest.fixture
def console(wires):
    def build(name):
        device = wires.build(name)
        return Console(device, device.TERMINATOR)

    return build


def test_33500b_gives_an_open_circuit_twice_its_setting(wires, console):
    say = console("keysight-33500b")
    say("VOLT 1;:OUTP ON")
    assert wires.signals[1].extremes() == pytest.approx((-1, 1))
    assert say.numbers("OUTP:LOAD INF;:VOLT?") == [2]
    say("VOLT:OFFS 12")
    assert (say.errors(), wires.signals[1].dc) == ([-222], 9)


def test_33500b_refuses_a_loaded_name(console):
    say = console("keysight-33500b")
    for _ in range(2):
        say("DATA:ARB a,0,1,0,1,0,1,0,1")
    assert say.errors() == [786]


def test_sdg2000x_starts_at_high_impedance_and_clamps_silently(wires, console):
    say = console("siglent-sdg2000x")
    assert say("C1:OUTP?") == "C1:OUTP OFF,LOAD,HZ,PLRT,NOR"
    assert say("C1:BASIC_WAVE FRQ,30E6,AMP,15") + say("SYST:ERR?") == ""
    assert ",AMP,10V," in say("C1:BSWV?")
    say("C1:OUTP ON,LOAD,50")
    assert ",AMP,5V," in say("C1:BSWV?")
    assert wires.signals[1].extremes() == pytest.approx((-5, 5))


def test_sdg2000x_cuts_an_upload_at_a_line_feed(console):
    say = console("siglent-sdg2000x")
    say(b"C1:WVDT WVNM,a,WAVEDATA," + np.arange(100, dtype="<i2").tobytes())
    assert len(say.device.arbs["A"].samples) == 10


def test_infiniivision_starts_with_1000_bytes_and_big_endian_words(wires, console):
    wires.signals = {1: Signal(10.0)}  # two divisions up
    say = console("keysight-dsox3014a")
    say(":DIG CHAN1")
    codes = say.block(":WAV:DATA?", "u1")
    assert (len(codes), np.median(codes)) == (1000, 178)
    assert np.median(say.block(":WAV:FORM WORD;DATA?", ">u2")) == 178 * 256


def test_ds1000z_assumes_a_ten_to_one_probe_and_gives_its_origin_in_codes(wires, console):
    wires.signals = {1: Signal(0.3)}
    say = console("rigol-ds1000z")
    *_, step_v, origin, reference = say.numbers(":CHAN1:OFFS -3;:WAV:PRE?")
    assert (step_v, origin, reference) == (0.04, -75, 127)
    codes = say.block(":WAV:DATA?", "u1")
    assert (len(codes), np.median(codes)) == (1200, 127)


def test_ds1000z_memory_is_set_running_and_read_stopped_in_chunks(console):
    say = console("rigol-ds1000z")
    say(":TIM:SCAL 0.01;:ACQ:MDEP 1200000;:WAV:MODE RAW")
    assert len(say.block(":WAV:DATA?", "u1")) == 0
    assert say(":SING;:TRIG:STAT?;:ACQ:MDEP 12000;MDEP?") == "STOP;1200000"
    say.device.clock.sleep(0.2)
    say.device.acquisition.force()
    assert len(say.block(":WAV:STOP 250001;DATA?", "u1")) == 0
    assert len(say.block(":WAV:STAR 2;DATA?", "u1")) == 250_000


def test_ena_loses_its_calibration_at_a_preset(console):
    say = console("keysight-e5061b")
    sweep = ":SENS:FREQ:STAR 1E7;STOP 1E7;:CALC:DATA:SDAT?"
    assert complex(*say.numbers(sweep)[:2]) == pytest.approx(load_s11(1e7), abs=3e-3)
    assert say(":SYST:PRES;:SENS:CORR:STAT?") == "0"
    assert complex(*say.numbers(sweep)[:2]) != pytest.approx(load_s11(1e7), abs=0.1)
    say("*RST;:TRIG:SOUR BUS;SING")
    assert say.errors() == [-211]


@pytest.mark.parametrize(
    ("line", "printed"),
    [
        ("*IDN?", "*IDN??\r\n"),
        ("scan 1000000 2000000 11", ""),
        ("scan 1e6 2e6", "frequency range is invalid\r\n"),
        ("scan 1000000 2000000 102 7", "sweep points exceeds range 101\r\n"),
        ("scan 1000000 2000000 2 1", "1000000 \r\n2000000 \r\n"),
    ],
)
def test_nanovna_echoes_and_prompts(console, line, printed):
    assert console("nanovna").raw(line).decode() == f"{line}\r\n{printed}ch> "


def test_nanovna_data_starts_no_sweep_and_pausing_leaves_the_source_on(wires, console):
    say = console("nanovna")
    say("scan 1000000 2000000 3")
    assert say("data 0") == say("data 0")
    assert wires.rf[1] > 0


def test_2400_is_a_short_when_off_and_gives_no_reading(wires, console):
    say = console("keithley-2400")
    assert (wires.forced.quantity, wires.forced.level) == ("volts", 0)
    assert (say(":READ?"), say.errors()) == ("", [803])


def test_2400_shows_the_programmed_voltage_in_compliance(console):
    volts, amps, ohm, _, status = console("keithley-2400").numbers(":SOUR:VOLT 5;:OUTP 1;:READ?")
    assert (volts, amps, ohm) == (5, pytest.approx(105e-6, rel=1e-3), 9.91e37)
    assert int(status) & 1 << 3


def test_2450_lacks_the_commands_of_a_2400(wires, console):
    say = console("keithley-2450")
    for message in ":FORM:ELEM VOLT", ":SENS:CURR:PROT 0.1", ":OUTP:SMOD HIMP":
        say(message)
    assert say.errors() == [-113] * 3
    say(":OUTP:VOLT:SMOD HIMP;:SOUR:FUNC CURR")  # each function has its own off state
    assert isinstance(wires.forced, Force)


def test_34465a_loads_with_10_megohm_after_configuring(wires, console):
    console("keysight-34465a")("VOLT:IMP:AUTO ON;:CONF:VOLT:DC 1;:READ?")
    assert wires.meter_load_ohm == 10e6


def test_f4t_starts_in_fahrenheit_and_needs_its_power_event(wires, console):
    say = console("watlow-f4t")
    assert [bool(say("*IDN?")), bool(say("*IDN?"))] == [True, False]  # it needs a pause
    wires.clock.sleep(1)
    say.device.busy_s = 0
    assert say(":UNITS:TEMPERATURE C") + say("*OPC?") + say(":SOURCE:CLOOP1:SPOINT 50") == ""
    assert wires.set_point_c is None
    say(":OUTPUT1:STATE ON")
    assert wires.set_point_c == 10


def test_espec_answers_everything_and_acts_only_in_constant_mode(wires, console):
    say = console("espec-p300")
    assert [say("*IDN?"), say("TEMP,S120.0"), say("TEMP,X")] == [
        "NA:CMD ERR",
        "NA:DATA OUT OF RANGE",
        "NA:PARA ERR",
    ]
    assert say.raw("TEMP, S120.0 H130.0") == b"OK:TEMP, S120.0 H130.0\r\n"
    assert wires.set_point_c is None
    say("MODE,CONSTANT")
    assert say.numbers("TEMP?") == pytest.approx([120, 120, 130, -45], abs=0.11)
