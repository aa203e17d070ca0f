"""Transcripts of the source-measure units and the multimeter, after manuals and public drivers."""

import pytest

from hil_instruments.errors import Compliance, Overload, SettingError
from hil_instruments.roles import SmuReading
from tests.instruments.script import greeting, scpi, scripted

K2400 = greeting(
    "KEITHLEY INSTRUMENTS INC.,MODEL 2400,0000000,C27   Feb  4 2004 14:58:04/A02  /K/H"
)
K2450 = "*IDN?", "KEITHLEY INSTRUMENTS,MODEL 2450,00000000,1.7.3c"
DMM = greeting("Keysight Technologies,34465A,MY00000000,A.02.14-02.40-02.14-00.49-03-01")
SOURCE = ":OUTP 0;:ROUT:TERM FRON;:SOUR:FUNC VOLT;:SOUR:VOLT 0;:SOUR:VOLT:RANG 1.2;:SOUR:VOLT 1.2"
STATE = ":OUTP?;:SOUR:VOLT?"
HELD = scpi(STATE, "1;+1.200000E+00")
SWITCH_ON = scpi(STATE, "0;+1.200000E+00"), scpi(f":OUTP 1;{STATE}", "1;+1.200000E+00")
NORMAL = 1 << 2 | 1 << 11 | 1 << 12 | 1 << 14  # front, measuring V and I, sourcing V


def k2400(status, **options):
    return scripted(
        "keithley-2400",
        *K2400,
        scpi(f":OUTP:SMOD HIMP;{SOURCE}"),
        scpi(
            ':SOUR:VOLT:MODE FIX;:SENS:FUNC:CONC ON;:SENS:FUNC "VOLT","CURR";'
            ":SENS:CURR:RANG:AUTO ON;:SENS:CURR:PROT 0.001;:SENS:CURR:NPLC 1;:SYST:RSEN 0;"
            ":FORM:ELEM VOLT,CURR,STAT;:TRIG:COUN 1"
        ),
        *SWITCH_ON,
        HELD,
        scpi(":READ?", f"+1.199870E+00,-2.500000E-05,{status:+.6E}"),
        HELD,
        scpi(":OUTP:SMOD HIMP;:OUTP 0;:OUTP?", "0"),
        **options,
    )


@pytest.mark.parametrize(("terminator", "ending"), [("LF", b"\n"), ("CR", b"\r")])
def test_2400_sinks_with_a_negative_current(terminator, ending):
    with (
        k2400(NORMAL, terminator=terminator, ending=ending) as smu,
        smu.voltage(1.2, limit_a=1e-3),
    ):
        assert smu.read() == SmuReading(1.19987, -25e-6)


@pytest.mark.parametrize(("bit", "error"), [(0, Overload), (3, Compliance), (16, Compliance)])
def test_2400_status_bits_raise(bit, error):
    with k2400(NORMAL | 1 << bit) as smu, pytest.raises(error), smu.voltage(1.2, limit_a=1e-3):
        smu.read()


def test_2450_has_its_own_limit_and_off_state():
    off_state = ":OUTP:VOLT:SMOD HIMP;:OUTP:CURR:SMOD HIMP"
    read = ':READ? "defbuffer1",SOUR,READ;:SOUR:VOLT:ILIM:TRIP?'
    with (
        scripted(
            "keithley-2450",
            K2450,
            ("*LANG?", "SCPI"),
            (":SYST:ERR?", '0,"No error;0;0 0"'),
            scpi(f"{off_state};{SOURCE}", error='0,"No error;0;0 0"'),
            scpi(
                ':SENS:FUNC "CURR";:SENS:CURR:RANG:AUTO ON;:SOUR:VOLT:ILIM 0.001;'
                ":SENS:CURR:NPLC 1;:SENS:CURR:RSEN 1"
            ),
            *SWITCH_ON,
            *(HELD, scpi(read, "1.199870E+00,-2.500000E-05;0"), HELD),
            *(HELD, scpi(read, "4.100000E-01,1.000000E-03;1"), HELD),
            HELD,
            scpi(f"{off_state};:OUTP 0;:OUTP?", "0"),
            four_wire=True,
        ) as smu,
        smu.voltage(1.2, limit_a=1e-3),
    ):
        assert smu.read() == SmuReading(1.19987, -25e-6)
        with pytest.raises(Compliance):
            smu.read()


def test_2450_in_another_language():
    with (
        pytest.raises(SettingError, match="speaks TSP; set its command set to SCPI"),
        scripted("keithley-2450", K2450, ("*LANG?", "TSP")),
    ):
        pass


def test_34465a_raises_its_impedance_after_configuring():
    volts = ":CONF:VOLT:DC 1;:VOLT:DC:NPLC 10;:VOLT:DC:IMP:AUTO ON;:READ?"
    rtd = ":CONF:TEMP FRTD,85;:TEMP:TRAN:FRTD:RES 100.02;:TEMP:NPLC 10;:UNIT:TEMP C;:READ?"
    lines = scpi(volts, "+1.00000000E-01"), scpi(volts, "-9.90000000E+37"), scpi(rtd, "+3.9E+01")
    with scripted("keysight-34465a", *DMM, *lines, r0_ohm=100.02) as dmm:
        assert dmm.dc_volts(0.5) == 0.1
        with pytest.raises(Overload):
            dmm.dc_volts(1)
        assert dmm.rtd_c() == 39
