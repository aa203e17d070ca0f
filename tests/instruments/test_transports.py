"""VISA and serial transports, against a bare socket."""

import socket
import time
from concurrent.futures import ThreadPoolExecutor

import pytest
import pyvisa

from hil_instruments import visa
from hil_instruments.errors import NotInstalled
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


def test_a_slow_transfer_times_out_on_silence_and_not_on_its_length(pair):
    transport, peer = pair

    def trickle():
        for _ in range(12):
            time.sleep(0.05)
            peer.sendall(bytes(visa.PIECE_BYTES))

    with ThreadPoolExecutor() as pool:
        pool.submit(trickle)
        assert len(transport.read_exact(12 * visa.PIECE_BYTES, 0.4)) == 12 * visa.PIECE_BYTES


@on_sockets
def test_noise_that_never_ends_a_line_times_out(pair, monkeypatch):
    transport, peer = pair
    monkeypatch.setattr("hil_instruments.transport.SLOWEST_BYTES_PER_S", 1000)

    def noise():
        for _ in range(20):
            time.sleep(0.02)
            peer.sendall(b"~")

    with ThreadPoolExecutor() as pool:
        sending = pool.submit(noise)
        with pytest.raises(TimeoutError):
            transport.read_until(b"\n", 0.1)
        assert not sending.done()


def test_a_silent_vxi11_address_is_given_up_on_in_the_time_asked_for(monkeypatch):
    monkeypatch.setattr(visa, "OPEN_TIMEOUT_S", 0.1)
    with socket.create_server(("127.0.0.1", 0)) as silent:
        transport = VisaTransport(f"TCPIP0::127.0.0.1,{silent.getsockname()[1]}::inst0::INSTR")
        with pytest.raises(TimeoutError, match=r"no answer within 0\.1 s"):
            transport.open()


@pytest.mark.parametrize("address", ["USB0::0x1AB1::0x0E11::DP8::INSTR", "GPIB0::24::INSTR"])
def test_a_bus_without_its_package_says_what_to_install(address, monkeypatch):
    def missing(*_, **__):
        raise ValueError("Please install PyUSB to use this resource type.\nNo module named 'usb'")

    monkeypatch.setattr(pyvisa.ResourceManager, "open_resource", missing)
    with pytest.raises(NotInstalled, match=r"pip install '\.\[usb\]'"):
        VisaTransport(address).open()
