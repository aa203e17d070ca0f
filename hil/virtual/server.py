"""Serves devices on loopback ports, from one thread, so that the model sees one order of events."""

import selectors
import socket
import threading
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, field
from enum import Enum
from queue import SimpleQueue
from typing import Self

from hil.virtual.terminals import Connection, Device

HOST = "127.0.0.1"
READ_BYTES = 1 << 18
GATHER_ROUNDS = 32  # a client that never stops sending still lets the others be served
BACKLOG_BYTES = 1 << 24  # with this much unread, a client's further commands have to wait
JUNK = b"\xa7\xfe~\x00garbled\xff"
QUICKACK = getattr(socket, "TCP_QUICKACK", None)  # Linux only


class Fault(Enum):
    """What can happen to a reply."""

    DROP = "drop"  # the connection closes instead
    LATE = "late"  # it comes just before the next reply on that connection
    CUT = "cut"  # only its first half comes
    GARBAGE = "garbage"  # junk comes, with the reply's line ending
    POWER_CYCLE = "power-cycle"  # the device restarts, and all its connections close


@dataclass(eq=False)
class _Client:
    socket: socket.socket
    device: Device
    connection: Connection
    inbox: bytearray = field(default_factory=bytearray)
    outbox: bytearray = field(default_factory=bytearray)
    late: bytes = b""
    hung_up: bool = False
    always_answered: bool = True  # in some protocols every message is a query, without a "?"


class Server:
    def __init__(self) -> None:
        self.lock = threading.RLock()  # held while any device runs
        self.failures: list[Exception] = []  # raised by devices
        self.tamper: Callable[[Device, bytes], Fault | None] | None = None
        self._selector = selectors.DefaultSelector()
        self._added: SimpleQueue[tuple[socket.socket, Device]] = SimpleQueue()
        self._clients: set[_Client] = set()
        self._closing = False
        self._wake_sender, self._wake_receiver = socket.socketpair()
        self._selector.register(self._wake_receiver, selectors.EVENT_READ)
        self._thread = threading.Thread(target=self._run, name="virtual bench", daemon=True)

    def add(self, device: Device) -> int:
        """Give the device a free port, before or after the start."""
        listener = socket.create_server((HOST, 0))
        listener.setblocking(False)
        port: int = listener.getsockname()[1]
        self._added.put((listener, device))
        if self._thread.is_alive():
            self._wake_sender.send(b"!")
        return port

    def start(self) -> None:
        if self._thread.ident is None:
            self._thread.start()

    def close(self) -> None:
        if self._closing:
            return
        self._closing = True
        self._wake_sender.close()
        if self._thread.is_alive():
            self._thread.join()
        self._listen()
        for key in list(self._selector.get_map().values()):
            assert isinstance(key.fileobj, socket.socket)
            key.fileobj.close()
        self._selector.close()

    def __enter__(self) -> Self:
        self.start()
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def _run(self) -> None:
        self._listen()
        while not self._closing:
            # A client waits for the answer to a query, so it sent any plain write before that.
            for client in sorted(
                self._gather(), key=lambda each: (b"?" in each.inbox, each.always_answered)
            ):
                if client in self._clients:
                    self._serve(client)

    def _listen(self) -> None:
        while not self._added.empty():
            listener, device = self._added.get()
            self._selector.register(listener, selectors.EVENT_READ, device)

    def _gather(self) -> list[_Client]:
        """Read until no socket is ready: an earlier write may arrive elsewhere after a query."""
        readable: dict[_Client, None] = {}
        for attempt in range(GATHER_ROUNDS):
            ready = self._selector.select(0 if attempt else None)
            if not ready or self._closing:
                break
            for key, events in ready:
                assert isinstance(key.fileobj, socket.socket)
                if key.fileobj is self._wake_receiver:
                    self._wake_receiver.recv(READ_BYTES)
                    self._listen()
                elif not isinstance(key.data, _Client):
                    self._accept(key.fileobj, key.data)
                elif events & selectors.EVENT_READ:
                    self._receive(key.data)
                    readable[key.data] = None
                else:
                    self._flush(key.data)
        return list(readable)

    def _accept(self, listener: socket.socket, device: Device) -> None:
        try:
            peer, _ = listener.accept()
        except OSError:
            return
        try:
            with self.lock:
                client = _Client(peer, device, device.connect())
        except Exception as failure:
            self.failures.append(failure)
            peer.close()
            return
        peer.setblocking(False)
        with suppress(OSError):  # the peer may be gone already
            peer.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        self._clients.add(client)
        self._selector.register(peer, selectors.EVENT_READ, client)

    def _receive(self, client: _Client) -> None:
        try:
            data = client.socket.recv(READ_BYTES)
            client.inbox += data
            client.hung_up = not data
            if QUICKACK and b"?" not in data:  # or a client with Nagle on holds its next write
                client.socket.setsockopt(socket.IPPROTO_TCP, QUICKACK, 1)
        except BlockingIOError:
            pass
        except OSError:
            client.hung_up = True

    def _serve(self, client: _Client) -> None:
        data = bytes(client.inbox)
        client.inbox.clear()
        try:
            with self.lock:
                reply = client.connection.feed(data) if data else b""
                fault = self.tamper(client.device, reply) if reply and self.tamper else None
                if fault is Fault.POWER_CYCLE:
                    client.device.power_cycle()
        except Exception as failure:
            self.failures.append(failure)
            reply, fault = b"", Fault.DROP
        client.always_answered &= bool(reply)
        if fault is Fault.POWER_CYCLE:
            for each in [each for each in self._clients if each.device is client.device]:
                self._drop(each)
        elif reply and fault is not Fault.DROP:
            self._send(client, reply, fault)
        if client.hung_up or fault is Fault.DROP:
            self._drop(client)

    def _send(self, client: _Client, reply: bytes, fault: Fault | None) -> None:
        client.outbox += client.late
        client.late = b""
        if fault is Fault.LATE:
            client.late = reply
        elif fault is Fault.CUT:
            client.outbox += reply[: len(reply) // 2]
        elif fault is Fault.GARBAGE:
            client.outbox += JUNK + (b"\r\n" if reply.endswith(b"\r\n") else b"\n")
        else:
            client.outbox += reply
        self._flush(client)

    def _flush(self, client: _Client) -> None:
        try:
            del client.outbox[: client.socket.send(client.outbox)]
        except BlockingIOError:
            pass
        except OSError:
            client.outbox.clear()  # the next read finds the connection closed
        events = selectors.EVENT_WRITE if client.outbox else 0
        if len(client.outbox) < BACKLOG_BYTES:
            events |= selectors.EVENT_READ
        self._selector.modify(client.socket, events, client)

    def _drop(self, client: _Client) -> None:
        if client in self._clients:
            self._clients.remove(client)
            self._selector.unregister(client.socket)
            client.socket.close()
