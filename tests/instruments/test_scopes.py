"""Transcripts. Commands, preambles and scaling come from the programmers' guides."""

import struct

import pytest

from hil_instruments.errors import Clipped, SettingError
from hil_instruments.roles import Edge, ScopeInput
from tests.instruments.script import RESET, greeting, one_by_one, scpi, scripted

RIGOL = greeting("RIGOL TECHNOLOGIES,DS1104Z Plus,DS1ZA000000000,00.04.04.SP3")


def infiniivision(*words):
    state, answer = ":CHAN2:SCAL?;:TIM:RANG?;:WAV:FORM?", "+500E-03;+4.0E-03;WORD"
    return scripted(
        "keysight-dsox3014a",
        *greeting("AGILENT TECHNOLOGIES,DSO-X 3014A,MY00000000,02.40.2015102200"),
        RESET,
        scpi(
            ":STOP;:CHAN1:DISP 0;:CHAN2:DISP 1;:CHAN3:DISP 0;:CHAN4:DISP 0;:CHAN2:PROB 10;"
            ":CHAN2:IMP ONEM;:CHAN2:COUP DC;:CHAN2:BWL 0;:CHAN2:SCAL 0.5;:CHAN2:OFFS 1;"
            ":TIM:MODE MAIN;:TIM:REF CENT;:TIM:RANG 0.004;:TIM:POS 0.0016;"
            ":TRIG:MODE EDGE;:TRIG:SWE NORM;:TRIG:EDGE:SOUR CHAN2;:TRIG:EDGE:SLOP NEG;"
            ":TRIG:EDGE:LEV 1.5;:ACQ:TYPE NORM;:WAV:FORM WORD;:WAV:BYT LSBF;:WAV:UNS 1;"
            f"{state};:AER?",
            f"{answer};+1",
        ),
        scpi(":SING;:AER?", "+0"),
        scpi(":AER?", "+1"),
        scpi(":OPER:COND?", "+4136"),  # bit 3: still running
        scpi(":OPER:COND?", "+4128"),
        scpi(":WAV:SOUR CHAN2;:WAV:POIN:MODE NORM;:WAV:POIN MAX;:WAV:POIN?", "+62500"),
        scpi(
            ":WAV:POIN 100;:WAV:PRE?",
            "+1,+0,+4,+1,+1.0E-03,-4.0E-04,+0,+1.0E-04,+1.0E+00,+32768",
        ),
        (":WAV:DATA?", b"#800000008" + struct.pack("<4H", *words) + b"\n"),
        scpi(state, answer),
    )


def capture(scope):
    inputs = [ScopeInput(2, 1.0, 3.0, probe=10)]
    return scope.capture(inputs, 3.9e-3, points=100, trigger=Edge(2, 1.5, rising=False))[0]


def test_infiniivision_words_are_scaled_by_the_preamble():
    with infiniivision(32768, 42768, 22768, 0x800A) as scope:  # the last holds a line feed
        trace = capture(scope)
    assert trace.volts == pytest.approx([1, 2, 0, 1.001])
    assert trace.times_s == pytest.approx([-0.4e-3, 0.6e-3, 1.6e-3, 2.6e-3])


@pytest.mark.parametrize("word", [0x0001, 0x0100, 0xFF00, 0xFFFF])
def test_infiniivision_marks_of_clipping(word):
    with infiniivision(32768, word, 32768, 32768) as scope, pytest.raises(Clipped):
        capture(scope)


def test_ds1000z_is_read_in_chunks_with_its_origin_in_codes():
    no_error = ":SYST:ERR?", '0,"No error"'
    state = (":CHAN1:PROB?", "1.0e+00"), (":CHAN1:SCAL?", "1.0e+00"), (":TIM:SCAL?", "5.0e-01")
    with scripted(
        "rigol-ds1000z",
        *RIGOL,
        *one_by_one("*RST"),
        no_error,
        *one_by_one(
            ":TIM:SCAL 0.5;:CHAN1:DISP 1;:CHAN2:DISP 0;:CHAN3:DISP 0;:CHAN4:DISP 0;:CHAN1:PROB 1;"
            ":CHAN1:COUP DC;:CHAN1:SCAL 1;:CHAN1:OFFS -3;:TIM:OFFS 2.4;:TRIG:MODE EDGE;"
            ":TRIG:EDG:SOUR CHAN1;:TRIG:EDG:SLOP POS;:TRIG:EDG:LEV 2;:TRIG:SWE AUTO;:RUN;"
            ":ACQ:MDEP 1200000"
        ),
        no_error,
        *state,
        *one_by_one(":SING"),
        no_error,
        *((":TRIG:STAT?", status) for status in ("STOP", "RUN", "WAIT", "TD", "STOP")),
        *one_by_one(":WAV:SOUR CHAN1;:WAV:MODE RAW;:WAV:FORM BYTE"),
        (":WAV:PRE?", "0,2,250002,1,2.000000e-05,-1.456000e-02,0,4.000000e-02,-75,127"),
        no_error,
        *one_by_one(":WAV:STAR 1;:WAV:STOP 250000"),
        no_error,
        (":WAV:DATA?", b"#9000250000" + bytes([127]) * 250_000 + b"\n"),
        *one_by_one(":WAV:STAR 250001;:WAV:STOP 250002"),
        no_error,
        (":WAV:DATA?", b"#9000000002" + bytes([52, 152]) + b"\n"),
        *state,
    ) as scope:
        (trace,) = scope.capture([ScopeInput(1, 3, 8)], 5, points=250_000, trigger=Edge(1, 2))
    assert trace.volts[-3:] == pytest.approx([3, 0, 4])
    assert (trace.start_s, trace.rate_hz) == pytest.approx((-0.01456, 50e3))


def test_ds1000z_has_no_termination():
    with scripted("rigol-ds1000z", *RIGOL) as scope, pytest.raises(SettingError, match="50 Ω"):
        scope.capture([ScopeInput(1, 0, 1, terminated=True)], 1e-3)
