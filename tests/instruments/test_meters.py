"""Transcripts of the source-measure units and the multimeter, after manuals and public drivers."""

import pytest

from hil_instruments.errors import Compliance, Overload, SettingError
from hil_instruments.roles import SmuReading
from tests.instruments.script import NO_ERROR, greeting, one_by_one, scpi, scripted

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
        scpi("*RST;:OUTP:SMOD HIMP"),
        scpi(f":OUTP:SMOD HIMP;{SOURCE}"),
        scpi(
            ':SOUR:VOLT:MODE FIX;:SENS:FUNC:CONC ON;:SENS:FUNC "VOLT","CURR";'
            ":SENS:CURR:RANG:AUTO ON;:SENS:CURR:PROT 0.001;:SENS:CURR:RANG 0.001;"
            ":SENS:CURR:NPLC 1;:SYST:RSEN 0;:FORM:ELEM VOLT,CURR,STAT;:TRIG:COUN 1"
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
            scpi(f"*RST;{off_state}"),
            scpi(f"{off_state};{SOURCE}", error='0,"No error;0;0 0"'),
            scpi(
                ':SENS:FUNC "CURR";:SENS:CURR:RANG:AUTO ON;:SOUR:VOLT:ILIM 0.001;'
                ":SENS:CURR:RANG 0.001;:SENS:CURR:NPLC 1;:SENS:CURR:RSEN 1"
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
    with scripted("keysight-34465a", *DMM, scpi("*RST"), *lines, r0_ohm=100.02) as dmm:
        assert dmm.dc_volts(0.5) == 0.1
        with pytest.raises(Overload):
            dmm.dc_volts(1)
        assert dmm.rtd_c() == 39


def stepwise(settings, reading, function):
    return *one_by_one(settings), (":READ?", reading), (":FUNC?", function), NO_ERROR


@pytest.mark.parametrize("rs232", [False, True])
def test_34401a_goes_remote_only_on_rs232_and_reads_the_rtd_in_ohms(rs232):
    with scripted(
        "hp-34401a",
        ("*IDN?", "HEWLETT-PACKARD,34401A,0,11-5-2\r"),
        *[":SYST:REM"] * rs232,
        NO_ERROR,
        *(*one_by_one("*RST"), NO_ERROR),
        *stepwise(":CONF:FRES 1000;:FRES:NPLC 10", "+1.19397000E+02", '"FRES"'),
        *stepwise(":CONF:CURR:DC 0.01;:CURR:DC:NPLC 10", "+4.70000000E-05", '"CURR"'),
        rs232=rs232,
    ) as dmm:
        assert dmm.rtd_c() == pytest.approx(50, abs=0.001)  # the table of IEC 60751
        assert dmm.dc_amps(1e-3) == 47e-6


def test_dm3068_is_put_into_the_34401as_language():
    agilent = "CMDSET AGILENT", NO_ERROR
    with scripted(
        "rigol-dm3068",
        ("*IDN?", "Rigol Technologies,DM3068,DM3O000000000,01.01.00.01.10.00"),
        *(*agilent, *one_by_one("*RST"), *agilent),
        *stepwise(":CONF:VOLT:DC 2;:VOLT:DC:NPLC 10;:INP:IMP:AUTO ON", "7.5e-01", '"VOLT"'),
        ending=b"\r\n",
    ) as dmm:
        assert dmm.dc_volts(1) == 0.75


def test_sdm3055_has_a_high_impedance_only_up_to_2_v():
    with scripted(
        "siglent-sdm3055",
        *greeting("Siglent Technologies,SDM3055,SDM35FAC000000,1.01.01.25"),
        *(*one_by_one("*RST"), NO_ERROR),
        *stepwise(":CONF:VOLT:DC 2;:VOLT:DC:NPLC 10;:VOLT:DC:IMP 10G", "+7.5E-01", '"VOLT:DC"'),
        *stepwise(":CONF:VOLT:DC 20;:VOLT:DC:NPLC 10", "+3.3E+00", '"VOLT:DC"'),
    ) as dmm:
        assert (dmm.dc_volts(1), dmm.dc_volts(5)) == (0.75, 3.3)


def test_a_34461a_has_no_microamp_ranges():
    with scripted("keysight-34465a", *greeting("Keysight Technologies,34461A,MY0,A.02")) as dmm:
        assert dmm.current_range(1e-6).full_a == 1e-4
        assert dmm.rated_accuracy()["current_range"][1e-4] == pytest.approx(25e-5)
