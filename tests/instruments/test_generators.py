"""Transcripts. Commands and reply formats come from the manuals and public drivers."""

import numpy as np
import pytest

from hil_instruments.errors import SettingError
from tests.instruments.script import RESET, greeting, scpi, scripted

KEYSIGHT = greeting("Agilent Technologies,33522B,MY00000000,4.00-1.19-2.00-58-00")
PREPARE = ":OUTP1 0;:SOUR1:VOLT:UNIT VPP;:OUTP1:LOAD INF;:SOUR1:VOLT:OFFS 0"
STATE = ":OUTP1?;:SOUR1:FUNC?;:SOUR1:VOLT:OFFS?;:SOUR1:VOLT?"
SINE = f"{PREPARE};:SOUR1:FUNC SIN;:SOUR1:FREQ 1000;:SOUR1:VOLT 2;:SOUR1:VOLT:OFFS 0.5"
OFF = scpi(":OUTP1 0;:OUTP1?", "0")

SIGLENT = "*IDN?", "Siglent Technologies,SDG2122X,SDG2XCAC000000,2.01.01.35R3B2"
C2_OFF = "C2:OUTP?", "C2:OUTP OFF,LOAD,HZ,PLRT,NOR"
C2_ON = "C2:OUTP?", "C2:OUTP ON,LOAD,HZ,PLRT,NOR"
C2_SINE = (
    *("*RST", ("*OPC?", "1")),
    *("C2:OUTP OFF", C2_OFF, "C2:OUTP LOAD,HZ", "C2:SRATE MODE,DDS", "C2:BSWV WVTP,SINE"),
    *("C2:BSWV OFST,0", "C2:BSWV FRQ,100,AMP,2", "C2:BSWV OFST,0", C2_OFF),
)


def test_33500b_sets_load_before_levels_and_switches_on_last():
    state, sine = f"{STATE};:SOUR1:FREQ?", "SIN;+5.0000000000000E-01;+2.0000000000000E+00;+1.0E+03"
    with (
        scripted(
            "keysight-33500b",
            *KEYSIGHT,
            RESET,
            scpi(f"{SINE};{state}", f"0;{sine}"),
            scpi(f":OUTP1 1;{state}", f"1;{sine}"),
            scpi(state, f"1;{sine}"),
            OFF,
        ) as generator,
        generator.sine(1e3, 2, offset_v=0.5),
    ):
        assert generator.identity.serial == "MY00000000"


def test_33500b_clears_its_memory_then_uploads_little_endian_codes():
    state, arb = f"{STATE};:SOUR1:FUNC:ARB:SRAT?", "ARB;+0.0E+00;+2.0E+00;+8.0E+02"
    play = ":SOUR1:FUNC:ARB HIL;:SOUR1:FUNC:ARB:SRAT 800;:SOUR1:FUNC ARB;:SOUR1:VOLT 2"
    with (
        scripted(
            "keysight-33500b",
            *KEYSIGHT,
            RESET,
            scpi(f"{PREPARE};:SOUR1:DATA:VOL:CLE"),
            b":FORM:BORD SWAP;:SOUR1:DATA:ARB:DAC HIL,#216" + b"\xff\x7f\x01\x80" * 4 + b"\n",
            scpi(f"{PREPARE};{play};:SOUR1:VOLT:OFFS 0;{state}", f"0;{arb}"),
            scpi(f":OUTP1 1;{state}", f"1;{arb}"),
            scpi(state, f"1;{arb}"),
            OFF,
        ) as generator,
        generator.arbitrary(np.array([1.0, -1.0] * 4), 800),
    ):
        pass


def test_33500b_stays_off_after_an_error():
    refusal = scpi(f"{SINE};{STATE};:SOUR1:FREQ?", "0;SIN;0;2;1E3", '-222,"Data out of range"')
    with (
        scripted("keysight-33500b", *KEYSIGHT, RESET, refusal, KEYSIGHT[1], OFF) as generator,
        pytest.raises(SettingError, match="-222 Data out of range"),
        generator.sine(1e3, 2, offset_v=0.5),
    ):
        pass


def test_a_one_channel_33500b_is_asked_about_one_channel():
    identity = greeting("Keysight Technologies,33511B,MY00000000,5.03")
    with scripted("keysight-33500b", *identity, OFF) as generator:
        generator.make_safe()
        with pytest.raises(SettingError, match="frequency"):
            generator.sine(25e6, 1)


@pytest.mark.parametrize("extra", ["", "AMPVRMS,0.707107Vrms,"])
def test_sdg2000x_replies_are_read_by_name(extra):
    wave = f"C2:BSWV WVTP,SINE,FRQ,100HZ,PERI,0.01S,AMP,2V,{extra}OFST,0V,HLEV,1V,LLEV,-1V,PHSE,0"
    asked = "C2:BSWV?", wave
    lines = *C2_SINE, asked, "C2:OUTP ON", C2_ON, asked, C2_ON, asked, "C2:OUTP OFF", C2_OFF
    with (
        scripted("siglent-sdg2000x", SIGLENT, *lines) as generator,
        generator.sine(100, 2, channel=2),
    ):
        pass


def test_sdg2000x_stays_off_when_it_has_clamped_silently():
    clamped = "C2:BSWV?", "C2:BSWV WVTP,SINE,FRQ,100HZ,PERI,0.01S,AMP,1V,OFST,0V"
    with (
        scripted("siglent-sdg2000x", SIGLENT, *C2_SINE, clamped, "C2:OUTP OFF", C2_OFF) as source,
        pytest.raises(SettingError, match="did not take 2 Vpp"),
        source.sine(100, 2, channel=2),
    ):
        pass
