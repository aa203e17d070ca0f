"""What the firmware does when no host looks after it."""

import pytest

from hil.errors import BenchError
from hil.virtual.board.rp2040 import Rp2040
from hil.virtual.clock import VirtualClock
from tests.virtual.board.bench import OFF, ON, Pins, Rig, Terminal, line, said


def test_nothing_is_on_at_boot_or_before_setup(board):
    clock = VirtualClock()
    pins = Pins(clock)
    device = board(pins, clock)
    assert said(device.feed(line("1 carrier on"))) == ["1 error reset"]
    device.feed(line("1 hello 1"))
    assert said(device.feed(line("2 carrier on"))) == ["2 error reset"]
    assert pins.events == []


def test_boot_lowers_pins_that_a_soft_reset_left_high(board, monkeypatch):
    start = Rp2040.__init__

    def with_pins_high(chip, *arguments):
        start(chip, *arguments)
        chip.wires.levels = 2**23 - 1
        chip.wires.settle()

    monkeypatch.setattr(Rp2040, "__init__", with_pins_high)
    clock = VirtualClock()
    pins = Pins(clock)
    board(pins, clock).feed(b"\n")
    assert (0, "carrier", True) in pins.events
    assert pins.state == OFF


def test_ctrl_c_switches_everything_off(micropython):
    rig = Rig(micropython).switch_on()
    assert rig.pins.state == ON
    rig.board.press_ctrl_c()
    assert b"KeyboardInterrupt" in rig.board.feed(b"")
    assert rig.pins.state == OFF


def test_an_exception_in_the_main_loop_switches_everything_off(micropython):
    rig = Rig(micropython).switch_on()
    rig.board.run("bytearray(10**6)")
    assert b"MemoryError" in rig.board.feed(b"")
    assert rig.pins.state == OFF


def test_an_exception_in_a_command_switches_everything_off_and_is_reported(micropython):
    rig = Rig(micropython).switch_on()
    rig.board.run("Rp2.StateMachine.rx_fifo = lambda self: bytearray(10**6)")
    with pytest.raises(BenchError, match=r"firmware failed .*\(MemoryError\)"):
        rig.reader.send(b"\xa5")
    assert rig.pins.state == OFF
    assert rig.switch_on().pins.state == ON


@pytest.mark.parametrize("command", ["carrier on", "relays 5", "socket 0", "capture on"])
def test_the_watchdog_trips_on_time_whatever_is_on(board, command):
    terminal = Terminal(board, watchdog_ms=8000)  # across the wrap of ticks_ms, at 5 s
    terminal.ask(command)
    on = terminal.pins.state
    terminal.clock.sleep(7.99)
    assert terminal.pins.state == on
    terminal.clock.sleep(0.02)
    assert terminal.pins.state == OFF
    assert terminal.ask("carrier on") == "error watchdog"
    assert terminal.pins.state == OFF


def test_noise_refusals_and_repeats_do_not_feed_the_watchdog(board):
    terminal = Terminal(board)
    carrier_on = terminal.next_line("carrier on")
    for _ in range(6):
        terminal.type(carrier_on + b"noise\n" + line("999 ping"))
        terminal.clock.sleep(0.2)
    assert terminal.pins.state == OFF
    assert terminal.type(carrier_on) == ["3 ok"]
    assert terminal.pins.state == OFF


def test_half_a_line_does_not_hold_up_the_watchdog(board):
    terminal = Terminal(board)
    terminal.ask("carrier on")
    terminal.type(b"#4 pi")
    terminal.clock.sleep(1.01)
    assert terminal.pins.state == OFF


def test_an_idle_board_waits_for_ever(board):
    terminal = Terminal(board)
    terminal.clock.sleep(7 * 86400)  # more than half the period of ticks_ms
    assert terminal.ask("carrier on") == "ok"
    terminal.clock.sleep(1.01)
    assert terminal.pins.state == OFF


@pytest.mark.parametrize(
    ("kind", "commands", "steps"),
    [
        ("relays", ["relays 3", "relays 6"], [3, 2, 6]),
        ("relays", ["relays 1", "safe", "relays 512"], [1, 0, 512]),
        ("socket", ["socket 1", "socket 1", "socket 62", "socket none"], [1, None, 62, None]),
    ],
)
def test_switches_break_before_they_make_and_settle_before_the_reply(board, kind, commands, steps):
    terminal = Terminal(board)
    assert {terminal.ask(command) for command in commands} == {"ok"}
    times_s, kinds, values = zip(*terminal.pins.events, strict=True)
    assert (set(kinds), list(values)) == ({kind}, steps)
    ends_s = [*times_s[1:], terminal.clock.now()]
    assert min(end - start for start, end in zip(times_s, ends_s, strict=True)) > 0.00999
