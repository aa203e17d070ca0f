"""VISA and serial transports, against a bare socket."""

import socket

import pytest

from hil_instruments import visa
from hil_instruments.serial_port import SerialTransport
from hil_instruments.visa import VisaTransport

KINDS = {
    "visa": lambda port: VisaTransport(f"TCPIP0::127.0.0.1::{port}::SOCKET"),
    "serial": lambda port: SerialTransport(f"socket://127.0.0.1:{port}"),
}
on_sockets = pytest.mark.parametrize("pair", KINDS, indirect=True)


@pytest.fixture(params=[*KINDS, "visa-api"])
def pair(request, monkeypatch):
    """`visa-api` goes through PyVISA's own calls, as GPIB, USB and vendors' libraries do."""
    if request.param == "visa-api":
        monkeypatch.setattr(visa, "_socket_of", lambda resource: None)
    with socket.create_server(("127.0.0.1", 0)) as listener:
        transport = KINDS[request.param.removesuffix("-api")](listener.getsockname()[1])
        transport.open()
        with listener.accept()[0] as peer:
            yield transport, peer
        transport.close()


def test_bytes_pass_unchanged(pair):
    transport, peer = pair
    transport.write(b"A?\r")
    assert peer.recv(100) == b"A?\r"
    peer.sendall(b"1\n2\r\n" + bytes(range(256)) + b"ok ch> ")
    assert transport.read_until(b"\r\n", 5) == b"1\n2\r\n"
    assert transport.read_exact(256, 5) == bytes(range(256))
    assert transport.read_until(b"ch> ", 5) == b"ok ch> "


def test_half_a_reply_times_out(pair):
    transport, peer = pair
    peer.sendall(b"+1.5")
    with pytest.raises(TimeoutError):
        transport.read_until(b"\n", 0.02)


@on_sockets
def test_nagle_is_off(pair):
    assert pair[0]._socket.getsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY)


@on_sockets
def test_a_closed_peer_is_noticed_without_waiting(pair):
    transport, peer = pair
    peer.close()
    with pytest.raises(ConnectionError):
        transport.read_until(b"\n", 5)


@pytest.mark.parametrize("kind", KINDS)
def test_a_port_that_refuses_does_not_open(kind):
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        with pytest.raises(OSError, match=r"."):
            KINDS[kind](deaf.getsockname()[1]).open()
