"""The line parser, in CPython and in MicroPython."""

import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from tests.virtual.board.bench import OFF, Terminal, line

# Each example gets a board of its own; the fixture only makes them.
examples = settings(suppress_health_check=[HealthCheck.function_scoped_fixture], max_examples=12)


def test_a_repeated_line_gets_the_earlier_answer_and_runs_once(board):
    terminal = Terminal(board)
    terminal.ask("carrier on")
    send = terminal.next_line("send a5 1")
    assert terminal.type(send + b"noise\n" + send) == ["4 ok 1", "- error corrupt", "4 ok 1"]
    terminal.ask("ping")
    assert terminal.type(send) == ["4 error sequence"]
    assert len(terminal.pins.packets) == 1


def test_no_flipped_bit_or_lost_byte_gets_through(board):
    terminal = Terminal(board)
    good = terminal.next_line("carrier on")
    for at in range(len(good) - 1):
        for damage in [b""] + [bytes([good[at] ^ 1 << bit]) for bit in range(8)]:
            assert set(terminal.type(good[:at] + damage + good[at + 1 :])) == {"- error corrupt"}
    assert terminal.pins.events == []
    assert terminal.type(good) == ["3 ok"]


def test_a_line_longer_than_the_heap_is_refused_with_its_tail(board):
    terminal = Terminal(board)
    good = terminal.next_line("carrier on")
    assert terminal.type(b" " * 200_000) == []
    assert terminal.type(good) == ["- error overlong"]
    assert terminal.pins.events == []
    assert terminal.type(good) == ["3 ok"]


def test_the_longest_command_fits_byte_by_byte_with_a_windows_ending(board):
    terminal = Terminal(board)
    terminal.ask("carrier on")
    terminal.type(line("65534 hello 1"))
    longest = line(f"65535 send {'ff' * 32} 16").replace(b"\n", b"\r\n")
    assert [said for byte in longest for said in terminal.type(bytes([byte]))] == ["65535 ok 1"]
    assert terminal.type(line("0 ping")) == ["0 ok"]


def test_a_host_of_another_protocol_gets_no_turn(board):
    terminal = Terminal(board)
    replies = terminal.type(line("10 hello 2") + line("11 carrier on"))
    assert replies == ["10 error protocol 1", "11 error sequence"]


def test_bad_commands_are_refused_and_change_nothing(board):
    refusals = {
        "unknown": ["launch", "CARRIER on"],
        "syntax": [
            "carrier",
            "carrier 1",
            "carrier on on",
            "relays -1",
            "relays 0x1",
            "relays 1_0",
        ],
        "range": ["relays 1024", "socket 64", "setup gate 99", "send a5 0", "fetch 2049"],
        "packet": ["send a 1", "send zz 1", f"send {'00' * 33} 1"],
        "timing": ["timing 20000 10000 5000 15000", "timing 20000 99 5000 15000"],
        "carrier": ["send a5 1"],
        "idle": ["fetch 1"],
    }
    terminal = Terminal(board)
    for reason, commands in refusals.items():
        for command in commands:
            assert terminal.ask(command) == f"error {reason}", command
    assert terminal.pins.events == []


FRAGMENTS = [b"#", b"*", b"\n", b"\r", b" ", b"3", b"carrier on", b"0" * 70, b"\xff", b"\0"]
noise = st.lists(st.binary(max_size=40) | st.sampled_from(FRAGMENTS), max_size=12).map(b"".join)


@examples
@given(st.lists(noise, min_size=10, max_size=30))
def test_noise_switches_nothing_on_and_leaves_the_parser_working(board, chunks):
    terminal = Terminal(board)
    replies = [reply for chunk in [*chunks, b"\n"] for reply in terminal.type(chunk)]
    assert set(replies) <= {"- error corrupt", "- error overlong"}
    assert terminal.pins.events == []
    assert terminal.ask("ping") == "ok"


VERBS = b"hello setup ping safe carrier timing send flag relays socket capture fetch".split()
WORDS = b"on off none gate pio 0 1 100 5000 a5 -1 1e3 1073741824 \xd9\xa1 \xff \0".split(b" ")
word = st.sampled_from(WORDS) | st.binary(min_size=1, max_size=8).filter(lambda w: b"\n" not in w)
command = st.tuples(st.sampled_from(VERBS) | word, st.lists(word, max_size=4))


@examples
@given(st.lists(command, min_size=20, max_size=40))
def test_whole_lines_get_one_answer_and_only_carrier_on_switches_it_on(board, commands):
    terminal = Terminal(board)
    for verb, words in commands:
        text = b" ".join([verb, *words])
        if text.split()[:1] in ([], [b"hello"]) or text.split() == [b"carrier", b"on"]:
            continue
        terminal.sequence += 1
        answer = terminal.board.feed(line(b"%d %s" % (terminal.sequence, text)))
        assert answer.startswith(b"@%d " % terminal.sequence)
        assert answer.count(b"@") == 1
        assert b"fault" not in answer
        assert not terminal.pins.carrier
    assert terminal.ask("safe") == "ok"
    assert terminal.pins.state == OFF


@pytest.mark.parametrize("body", ["", "3", "x ping", "65536 ping", "-3 ping", f"{'3' * 30} ping"])
def test_a_line_without_a_number_and_a_verb_is_refused(board, body):
    assert Terminal(board).type(line(body)) == ["- error syntax"]
