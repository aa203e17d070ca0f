"""The parser, through the 33500B; and what every emulator must survive."""

import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

from hil.virtual.instruments import EMULATORS
from tests.virtual.instruments.wires import Console, Wires


@pytest.fixture
def say(wires):
    return Console(wires.build("keysight-33500b"))


@pytest.mark.parametrize(
    "message",
    [
        "FREQ 2500",
        ":SOURce1:FREQuency 2.5E3",
        "sour:frequency\t+2500.\r",
        "FREQ 2.5 kHz",
        "FREQ .0025MHZ",
        "SOUR1:VOLT 1;FREQ 2500",
        "SOUR1:VOLT 1;*WAI;FREQ 2500;",
        "OUTP2:LOAD INF;:FREQ 2500",
    ],
)
def test_spellings(say, message):
    assert say(message) == ""
    assert (say.numbers("FREQ?;:SOUR2:FREQ?"), say.errors()) == ([2500, 1000], [])


@pytest.mark.parametrize(
    ("message", "code"),
    [
        ("FREQU 5", -113),
        ("SOUR:VOLT 1;OUTP ON", -113),
        ("SOUR3:FREQ 5", -114),
        ("FREQ", -109),
        ("FREQ 5,6", -108),
        ("FREQ 5 V", -131),
        ("FREQ '5'", -104),
        ("FREQ nan", -224),
        ("FUNC SINU", -224),
        ("FUNC NOIS", -241),
        ("DISP:TEXT 'open", -151),
        ("NOTHING?", -113),
        ("NOTHING;:FREQ 5", -113),
    ],
)
def test_a_bad_command_is_silent_and_queued(say, message, code):
    assert say(message) == ""
    assert (say.errors(), say.numbers("FREQ?;:OUTP?")) == ([code], [1000, 0])


def test_replies_share_a_line_and_keywords_come_short(say):
    assert say.raw("FUNCTION SQUARE;FUNC?;OUTP?;*OPC?") == b"SQU;0;1\n"
    assert say.numbers("FREQ? MAX") == [30e6]


def test_a_string_keeps_its_separators(say):
    assert say('DISP:TEXT "a;b,""c"" #15";TEXT?') == '"a;b,""c"" #15"'


def test_the_queue_survives_a_reset_overflows_and_is_cleared(say):
    for _ in range(30):
        say("NOTHING")
    say("*RST")
    assert say.errors() == [-113] * 19 + [-350]
    say("NOTHING")
    assert say("*STB?;*CLS;:SYST:ERR?") == '+4;+0,"No error"'


@pytest.mark.parametrize("size", [1, 3, 100])
def test_a_block_with_separators_in_it_may_arrive_in_pieces(say, size):
    data = b"DATA:ARB:DAC a,#216" + b"\n;\",\n\n'#" * 2 + b";:DATA:VOL:FREE?\n"
    pieces = (data[at : at + size] for at in range(0, len(data), size))
    assert int(b"".join(map(say.connection.feed, pieces))) == 2**20 - 8


def test_an_endless_message_is_dropped(say):
    say.connection.feed(b"x" * (2**23 + 1))
    assert say("the rest of it") == ""
    assert say.errors() == [-363]


WORDS = "C1:BSWV C2:OUTP C1:WVDT WVTP,DC FRQ, AMP, LOAD, WAVEDATA, TEMP, S MODE, scan sweep data"
PIECES = [*WORDS.split(), *" ,;:?#\"'\xff", "0", "-1", "5", "1e999", "nan", "MAX", "*RST", "#15"]


@pytest.mark.parametrize("name", EMULATORS)
@settings(max_examples=25)
@given(pieces=st.lists(st.sampled_from(PIECES), max_size=8))
@example(pieces=["C1:BSWV FRQ,0,AMP,nan"])
def test_nonsense_leaves_an_emulator_answering(name, pieces):
    device = Wires().build(name)
    Console(device, device.TERMINATOR).raw("".join(pieces).encode("latin-1"))
    question = {"nanovna": "version", "espec-p300": "ROM?"}.get(name, "*IDN?")
    assert "VIRTUAL" in Console(device, device.TERMINATOR)(question)
