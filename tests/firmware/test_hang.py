"""The hardware watchdog, with the firmware in a real MicroPython interpreter that stands still."""

import pytest

from hil.bench.reader import Reader
from hil.errors import BenchError
from hil_instruments.errors import LinkError
from tests.virtual.board.bench import OFF, ON, Cable, Rig, Terminal

STATED_S = 5.0  # in the manual
NEVER = float("inf")


def goes_off_on_time(bench):
    assert bench.board.stands_still
    bench.clock.sleep(STATED_S - 0.1)
    assert bench.pins.state == ON
    bench.clock.sleep(0.1)
    assert bench.pins.state == OFF


def test_a_hung_loop_ends_with_everything_off_and_the_host_is_told_once(micropython):
    notices = []
    rig = Rig(micropython, notify=notices.append).switch_on()
    rig.board.hang()
    goes_off_on_time(rig)
    with pytest.raises(BenchError, match=r"stood still.*hardware watchdog reset the board"):
        rig.reader.flag()
    assert rig.switch_on().pins.state == ON
    assert notices == []


def test_a_blocked_write_ends_with_everything_off(micropython):
    terminal = Terminal(micropython, watchdog_ms=30_000)
    for command in "relays 5", "socket 3", "carrier on", "capture on":
        terminal.ask(command)
    terminal.board.stop_reading()
    for _ in range(200):  # until the pipe is full
        if not terminal.board.stands_still:
            terminal.clock.sleep(0.35)
            terminal.board.feed(terminal.next_line("fetch 2048"))
    goes_off_on_time(terminal)
    terminal.board.feed(b"")
    assert terminal.ask("hello 1").endswith(" hung")
    assert terminal.ask("carrier on") == "error hung"


def test_the_reason_is_given_when_the_reset_has_dropped_the_usb_port(micropython):
    rig = Rig(micropython).switch_on()
    rig.board.hang()
    rig.clock.sleep(STATED_S)
    rig.cable.close()
    with pytest.raises(BenchError, match="hardware watchdog"):
        rig.reader.flag()
    rig.switch_on().cable.close()
    with pytest.raises(LinkError, match="connection was lost"):
        rig.reader.flag()


def test_the_next_program_is_told_and_the_one_after_it_is_not(micropython):
    rig, notices = Rig(micropython).switch_on(), []
    rig.board.hang()
    rig.clock.sleep(60)
    for _ in range(2):
        Reader(Cable(rig.board), rig.clock, label="reader", notify=notices.append)
    assert ["hardware watchdog" in notice for notice in notices] == [True]


def test_a_reset_by_command_is_not_taken_for_a_hang(micropython):
    terminal = Terminal(micropython)
    for command in "carrier on", "safe":
        terminal.ask(command)
    terminal.board.watchdog.fire()  # as `machine.reset()` and the boot loader do
    terminal.board.reset()
    assert terminal.ask("hello 1").endswith(" reset")


def test_a_soft_reset_stops_it(micropython):
    terminal = Terminal(micropython)
    terminal.ask("carrier on")
    terminal.board.reset()
    assert terminal.board.watchdog.due_s == NEVER
    assert terminal.ask("hello 1").endswith(" reset")


def test_it_is_fed_through_a_silence_that_the_host_is_allowed(micropython):
    rig = Rig(micropython).switch_on()
    rig.clock.sleep(29)
    assert rig.pins.state == ON
    rig.clock.sleep(2)
    assert (rig.pins.state, rig.board.watchdog.due_s) == (OFF, NEVER)


@pytest.mark.parametrize(
    ("on", "off"),
    [
        ("carrier on", "carrier off"),
        ("relays 1", "relays 0"),
        ("socket 0", "socket none"),
        ("capture on", "safe"),
        ("pin 5 0", "pin 5 in"),
        ("spi-on 26 27 28 5 1000 0", "off spi"),
        ("i2c-on 26 27 1000", "off i2c"),
    ],
)
def test_it_runs_just_while_something_is_on(board, on, off):
    terminal = Terminal(board)
    terminal.ask(f"setup gate 1000 {1 << 5 | 7 << 26}")
    for command, running in ("ping", False), (on, True), ("ping", True), (off, False):
        assert terminal.ask(command) == "ok"
        assert (terminal.board.watchdog.due_s < NEVER) == running


def test_it_is_running_before_the_reply_is_written(micropython):
    terminal = Terminal(micropython)
    terminal.board.run("import protocol; protocol.sealed = lambda text: exec('while 1: pass')")
    terminal.board.stop_reading()
    terminal.board.feed(terminal.next_line("carrier on"))
    assert terminal.pins.carrier
    terminal.clock.sleep(STATED_S)
    assert terminal.pins.state == OFF


def test_ctrl_c_stops_it_so_that_an_install_is_not_disturbed(micropython):
    rig = Rig(micropython).switch_on()
    rig.board.press_ctrl_c()
    assert rig.board.watchdog.due_s == NEVER


def test_the_longest_command_fits_in_its_time(micropython):
    terminal = Terminal(micropython, watchdog_ms=30_000)
    terminal.pins.deaf = True
    for command in "carrier on", "timing 1000000 2000 5000 15000":
        terminal.ask(command)
    assert terminal.ask(f"send {'ff' * 32} 16") == "ok 0"
    assert terminal.pins.carrier
