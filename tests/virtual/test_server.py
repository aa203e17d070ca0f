import socket
import threading
from contextlib import ExitStack

import pytest

from hil.virtual.server import HOST, JUNK, Fault, Server


class Register:
    """Keeps a line, and gives it back for `?`. Registers made with one `store` share it."""

    def __init__(self, store):
        self.store = store

    def connect(self):
        return self

    def power_cycle(self):
        self.store[:] = b"fresh\n"

    def feed(self, data):
        replies = b""
        for line in data.splitlines(keepends=True):
            if line == b"crash\n":
                raise ZeroDivisionError
            if line == b"?\n":
                replies += self.store
            else:
                self.store[:] = line
        return replies


@pytest.fixture
def server():
    with Server() as server:
        yield server


@pytest.fixture
def dial():
    def dial(port):
        client = stack.enter_context(socket.create_connection((HOST, port), timeout=5))
        client.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        return client

    with ExitStack() as stack:
        yield dial


def ask(client, count):
    client.sendall(b"?\n")
    data = bytearray()
    while len(data) < count and (more := client.recv(count - len(data))):
        data += more
    return data


def test_a_write_to_one_device_comes_before_a_later_query_to_another(server, dial):
    store = bytearray()
    source, meter = (dial(server.add(Register(store))) for _ in range(2))
    for n in range(300):
        source.sendall(b"%03d\n" % n)
        assert ask(meter, 4) == b"%03d\n" % n


def test_a_client_that_does_not_read_holds_up_nobody(server, dial):
    large = bytearray(bytes(range(256)) * 40_000)
    slow, quick = dial(server.add(Register(large))), dial(server.add(Register(bytearray(b"1\n"))))
    slow.sendall(b"?\n")
    assert ask(quick, 2) == b"1\n"
    assert ask(slow, len(large)) == large


def test_a_device_that_raises_loses_one_connection(server, dial):
    port = server.add(Register(bytearray(b"1\n")))
    client = dial(port)
    client.sendall(b"crash\n")
    assert client.recv(1) == b""
    assert [type(failure) for failure in server.failures] == [ZeroDivisionError]
    assert ask(dial(port), 2) == b"1\n"


@pytest.mark.parametrize(
    ("fault", "first", "second"),
    [
        (Fault.LATE, b"", b"123\n123\n"),
        (Fault.CUT, b"12", b"123\n"),
        (Fault.GARBAGE, JUNK, b"\n123\n"),
    ],
)
def test_faults_that_spoil_a_reply(server, dial, fault, first, second):
    def tamper(*_):
        server.tamper = None
        struck.set()
        return fault

    struck, server.tamper = threading.Event(), tamper
    client = dial(server.add(Register(bytearray(b"123\n"))))
    assert ask(client, len(first)) == first
    assert struck.wait(5)
    assert ask(client, len(second)) == second


@pytest.mark.parametrize(
    ("fault", "kept"), [(Fault.DROP, b"value\n"), (Fault.POWER_CYCLE, b"fresh\n")]
)
def test_faults_that_close_connections(server, dial, fault, kept):
    port = server.add(Register(bytearray(b"value\n")))
    client, bystander = dial(port), dial(port)
    assert ask(bystander, 6) == b"value\n"
    server.tamper = lambda *_: fault
    assert ask(client, 1) == b""
    server.tamper = None
    assert ask(dial(port), 6) == kept
    assert ask(bystander, 6) == b"value\n" if fault is Fault.DROP else bystander.recv(1) == b""


def test_it_listens_on_loopback_only_and_closing_hangs_up(server, dial):
    client = dial(server.add(Register(bytearray(b"1\n"))))
    assert ask(client, 2) == b"1\n"
    sockets = [key.fileobj for key in server._selector.get_map().values()]
    assert {s.getsockname()[0] for s in sockets if s.family == socket.AF_INET} == {"127.0.0.1"}
    server.close()
    assert client.recv(1) == b""
