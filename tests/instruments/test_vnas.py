"""Transcripts. Commands and reply formats come from public drivers and the NanoVNA's firmware."""

import struct

import pytest

from hil_instruments.errors import SettingError
from tests.instruments.script import NO_ERROR, greeting, scpi, scripted


def test_an_ena_is_never_preset_and_sends_doubles():
    state = ":OUTP?;:SENS1:FREQ:STAR?;:SENS1:FREQ:STOP?;:SOUR1:POW?"
    tuned = "1;+1.35600000000E+007;+1.35600000000E+007"
    steady = scpi(state, f"{tuned};-3.00000000000E+000")
    with (
        scripted(
            "keysight-e5061b",
            *greeting("Agilent Technologies,E5071C,MY00000000,B.13.30"),
            scpi(
                ":OUTP 0;:INIT2:CONT OFF;:INIT3:CONT OFF;:INIT4:CONT OFF;:DISP:WIND1:ACT;"
                ":CALC1:PAR:COUN 1;:SENS1:AVER OFF;:SENS1:CORR:EXT OFF;:SENS1:SWE:TIME:AUTO ON;"
                ":SENS1:SWE:DEL 0;:SOUR1:POW:PORT:COUP ON;:SOUR1:POW:SLOP:STAT OFF"
            ),
            *(":CALC1:FSIM:STAT OFF", NO_ERROR, ":TRIG:POIN OFF", NO_ERROR),
            *(":SENS1:CORR:STAT ON", NO_ERROR),
            scpi(
                ":OUTP 0;:SOUR1:POW -55;:CALC1:PAR1:DEF S11;:CALC1:PAR1:SEL;:SENS1:SWE:TYPE LIN;"
                ":SENS1:FREQ:STAR 13560000;:SENS1:FREQ:STOP 13560000;:SENS1:SWE:POIN 11;"
                ":SENS1:BAND 1000;:TRIG:SOUR BUS;:INIT1:CONT ON;:FORM:DATA REAL;:FORM:BORD SWAP"
            ),
            scpi(":TRIG:SING;*OPC?;:SOUR1:POW?", "+1;-5.50000000000E+001"),
            scpi(f":OUTP 1;{state}", f"{tuned};-5.50000000000E+001"),
            scpi(f":SOUR1:POW -3.01;:TRIG:SING;*OPC?;{state}", f"+1;{tuned};-3.00000000000E+000"),
            steady,
            scpi(":TRIG:SING;*OPC?;:SENS1:CORR:STAT?", "+1;1"),
            (":CALC1:DATA:SDAT?", b"#6000176" + struct.pack("<2d", 0.25, -0.5) * 11 + b"\n"),
            steady,
            steady,
            scpi(":OUTP 0;:OUTP?", "0"),
            low_dbm=-55,
        ) as vna,
        vna.tone(13.56e6),
    ):
        assert vna.set_power(-3.01) == -3
        assert list(vna.reflection()) == [0.25 - 0.5j] * 11


def shell(command, *lines):
    return command, "".join(f"{line}\r\n" for line in (command, *lines))


def nanovna(*lines):
    return scripted(
        "nanovna",
        ("\rversion", "fo\r\nfo?\r\nch> version\r\n1.2.44\r\n"),  # something was half typed
        shell("info", "Board: NanoVNA-H 4", "Architecture: ARMv7E-M"),
        *(shell("edelay 0"), shell("cal", "load isoln Es Er Et "), shell("cal on")),
        *lines,
        ending=b"\r",
        reply_ending=b"ch> ",
    )


def test_a_nanovna_is_sent_plain_integers_and_its_echo_is_dropped():
    rows = ["13560000 0.250000000 -0.500000000 "] * 11
    scan = shell("power 0"), shell("scan 13560000 13560000 11 3", *rows)
    tuned = shell("frequencies", *["13560000"] * 11)
    calibrated = shell("cal", "load isoln Es Er Et cal'ed ")
    with nanovna(*scan, tuned, *scan, calibrated, tuned, shell("pause")) as vna, vna.tone(13.56e6):
        assert list(vna.reflection()) == [0.25 - 0.5j] * 11
        assert (vna.identity.model, vna.power_range_dbm) == ("NanoVNA-H 4", None)
        with pytest.raises(SettingError, match="no calibrated power"):
            vna.set_power(0)


@pytest.mark.parametrize(
    ("lines", "advice"),
    [((), "update to firmware"), (("scan?",), "refused"), (("usage: scan",), "refused")],
)
def test_a_nanovna_with_old_firmware(lines, advice):
    scan = shell("scan 1000000 1000000 11 3", *lines)
    with (
        nanovna(shell("power 0"), scan, shell("pause")) as vna,
        pytest.raises(SettingError, match=advice),
        vna.tone(1e6),
    ):
        pass
