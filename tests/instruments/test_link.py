"""Messages, blocks and the error queue, over a scripted transport."""

import pytest

from hil.virtual.clock import VirtualClock
from hil_instruments.errors import LinkError, SettingError
from hil_instruments.link import Link
from tests.instruments.script import Script, greeting, scpi, scripted

DMM = greeting("Keysight Technologies,34465A,MY00000000,A.02.14")
NO_ERROR = DMM[1]


def linked(script):
    return Link(script, VirtualClock(), "dmm (here)", 1.0)


def test_a_block_may_hold_terminators_and_leaves_nothing_behind():
    link = linked(Script(("A?", b"#14\n\r\n\n\r\n"), ("B?", "2")))
    assert (link.block("A?"), link.query("B?")) == (b"\n\r\n\n", "2")


@pytest.mark.parametrize(
    "reply", [b"#0ab\n", b"1,2\n", b"#2x2ab\n", b"#10\n", b"#13abc\n", b"#14ab", b"#12abcd\n"]
)
def test_a_bad_block_raises_and_the_next_query_gets_a_new_connection(reply):
    link = linked(script := Script(("A?", reply), ("B?", "2")))
    with pytest.raises(LinkError, match=r"^dmm \(here\): "):
        link.block("A?", item_bytes=2)
    assert (link.query("B?"), script.openings) == ("2", 2)


@pytest.mark.parametrize("reply", [b"", ConnectionResetError(), KeyboardInterrupt()])
def test_an_unfinished_query_drops_the_connection(reply):
    link = linked(script := Script(("A?", reply), ("B?", "2")))
    with pytest.raises((LinkError, KeyboardInterrupt)):
        link.query("A?")
    assert (link.query("B?"), script.openings) == ("2", 2)


@pytest.mark.parametrize("reply", ["", "nan", "inf", "1_0", "1,5", "1.0E", "0x10", "1 2", "1E999"])
def test_only_a_number_is_a_number(reply):
    with pytest.raises(LinkError, match="cannot make sense"):
        linked(Script()).number(reply)


def test_only_what_is_repeatable_is_retried():
    link = linked(Script("A?", "A?", ("A?", "1"), "B?"))
    assert link.retry(lambda: link.query("A?")) == "1"
    with pytest.raises(LinkError, match=r"no answer within 1 s to 'B\?'"):
        link.retry(lambda: link.query("B?"), repeatable=lambda: False)


def test_polling_has_a_deadline():
    clock = VirtualClock()
    assert not Link(Script(), clock, "scope", 1.0).poll(lambda: False, 10)
    assert 10 <= clock.now() <= 10.25


def test_old_errors_are_not_blamed_on_new_commands():
    stale = ":SYST:ERR?", '-113,"Undefined header"'
    with scripted("keysight-34465a", DMM[0], stale, NO_ERROR, scpi(":A?", "1")) as dmm:
        assert dmm.ask(":A?") == ["1"]


def test_every_queued_error_is_reported():
    first, second = '-222,"Data out of range; clipped"', '-221,"Settings conflict"'
    with (
        scripted(
            "keysight-34465a", *DMM, scpi(":A 1", error=first), (":SYST:ERR?", second), NO_ERROR
        ) as dmm,
        pytest.raises(SettingError, match="range; clipped; -221 Settings conflict after :A 1"),
    ):
        dmm.ask(":A 1")


def test_a_command_that_silences_the_message_is_explained():
    silent, again = ":A?;:SYST:ERR?", (DMM[0], (":SYST:ERR?", '-113,"Undefined header"'), NO_ERROR)
    with (
        scripted("keysight-34465a", *DMM, silent, *again, silent, *again, silent) as dmm,
        pytest.raises(LinkError, match="error queue held -113 Undefined header"),
    ):
        dmm.link.retry(lambda: dmm.ask(":A?"))


def test_an_endless_error_queue_is_given_up_on():
    with (
        pytest.raises(SettingError, match="never empties"),
        scripted("keysight-34465a", DMM[0], *[(":SYST:ERR?", '-310,"System error"')] * 100),
    ):
        pass
