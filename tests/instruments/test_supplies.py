"""Transcripts. Commands and reply formats come from digests of the guides, and public drivers."""

import pytest

from hil_instruments.errors import Compliance, SettingError
from tests.instruments.script import NO_ERROR, greeting, one_by_one, scpi, scripted


def if_known(commands):
    for command in commands.split(";"):
        yield from (command, NO_ERROR)


def dp832_state(volts, mode, on):
    replies = volts, "0.020", mode, on
    return zip(
        (":SOUR3:VOLT?", ":SOUR3:CURR?", ":OUTP:MODE? CH3", ":OUTP? CH3"), replies, strict=True
    )


def dp832(*lines):
    return scripted(
        "rigol-dp800",
        *greeting("RIGOL TECHNOLOGIES,DP832,DP8C000000000,00.01.14"),
        *(*one_by_one(":INST:NSEL 3"), NO_ERROR),
        *if_known(":TIME OFF;:DELAY OFF;:MONI OFF;:OUTP:TRAC CH1,OFF;:OUTP:TRAC CH2,OFF"),
        *if_known(":OUTP:SENS CH3,OFF"),
        *(*one_by_one(":OUTP:OVP CH3,OFF;:OUTP:OCP CH3,OFF"), NO_ERROR),
        *(*one_by_one(":OUTP CH3,OFF;:SOUR3:VOLT 0.304;:SOUR3:CURR 0.020"), NO_ERROR),
        *lines,
        *(*one_by_one(":OUTP CH3,OFF"), (":OUTP? CH3", "OFF"), NO_ERROR),
        channel=3,
    )


def test_dp832_raises_a_tiny_limit_and_reports_its_rounding():
    with (
        dp832(
            *dp832_state("0.300", "UR", "OFF"),
            *(*one_by_one(":OUTP CH3,ON"), NO_ERROR),
            *(
                line
                for mode in ("CV", "CV", "CC", "CV")
                for line in dp832_state("0.30", mode, "ON")
            ),
        ) as supply,
        supply.voltage(0.304, limit_a=1e-5),
    ):
        assert supply.volts() == 0.3
        with pytest.raises(Compliance):
            supply.volts()


def test_dp832_stays_off_if_it_took_another_voltage():
    with (
        dp832(*dp832_state("5.000", "UR", "OFF")) as supply,
        pytest.raises(SettingError, match="took 5 V"),
        supply.voltage(0.304, limit_a=1e-5),
    ):
        pass


def test_e36300_names_its_output_in_every_command():
    def state(on, seen_v):
        queries = ":OUTP? (@1);:VOLT? (@1);:CURR? (@1);:MEAS:VOLT? (@1)"
        return scpi(queries, f"{on};+3.30000000E+00;+5.00000000E-02;{seen_v:+.8E}")

    with (
        scripted(
            "keysight-e36300",
            *greeting("Keysight Technologies,E36312A,MY00000000,2.1.0-1.0.4-1.12"),
            *if_known(":ABOR (@1);:OUTP:COUP:CHAN NONE;:OUTP:DEL:RISE 0,(@1)"),
            *if_known(":OUTP:DEL:FALL 0,(@1);:VOLT:MODE FIX,(@1);:VOLT:SENS INT,(@1)"),
            scpi(":VOLT:PROT MAX,(@1);:CURR:PROT:STAT 0,(@1);:OUTP:PROT:CLE (@1)"),
            scpi(":OUTP 0,(@1);:VOLT 3.3000,(@1);:CURR 0.0500,(@1)"),
            *(state(0, 0), scpi(":OUTP 1,(@1)"), state(1, 1.2), state(1, 3.299), state(1, 0.4)),
            *(state(1, 3.299), scpi(":OUTP 0,(@1);:OUTP? (@1)", "0")),
        ) as supply,
        supply.voltage(3.3, limit_a=0.05),
    ):
        assert supply.volts() == 3.3
        with pytest.raises(Compliance):
            supply.volts()
