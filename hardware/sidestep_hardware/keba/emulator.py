"""The KEBA controller's end of the link, as the thesis describes it, with an arm that follows exactly."""

import socket
import time
from collections import deque
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from sidestep_description.common import Array
from sidestep_hardware.keba.packets import IDS, JOINTS, SIZE, Format, Packet

PERIOD = 0.002  # s


@dataclass
class Tally:
    """What has become of the commands."""

    connections: int = 0
    received: int = 0
    lost: int = 0  # ids that were passed over, and commands that met a full ring buffer
    repeated: int = 0
    out_of_order: int = 0
    most_waiting: int = 0


class KebaEmulator:
    """Serves one client at a time, on 127.0.0.1. Port 0 takes a free one."""

    def __init__(self, start: Array, form: Format, port: int = 0, capacity: int = 256) -> None:
        self.position, self.velocity = np.array(start, float), np.zeros(JOINTS)
        self.id, self.tally = 0, Tally()
        self._format, self._capacity = form, capacity
        self._server = socket.create_server(("127.0.0.1", port))
        self._server.setblocking(False)
        self.address = f"127.0.0.1:{self._server.getsockname()[1]}"
        self._client: socket.socket | None = None
        self._ring: deque[Packet] = deque()
        self._bytes = bytearray()
        self._last_id: int | None = None

    def tick(self) -> None:
        """One period: store what has come, carry out the oldest command or else hold, and send the state."""
        try:
            self._receive()
        except OSError:
            self.hang_up()
        self.velocity = np.zeros(JOINTS)
        if self._ring:
            self.execute(self._ring.popleft())
        self.id = (self.id + 1) % IDS
        self.send(self._format.pack(Packet(self.id, self.position, self.velocity)))

    def run(self, going: Callable[[], bool]) -> None:
        """Tick at 500 Hz on average, making up for ticks that are late by less than a second."""
        due = time.monotonic()
        while going():
            self.tick()
            now = time.monotonic()
            due = due + PERIOD if now - due < 1 else now
            time.sleep(max(due - now, 0))

    def execute(self, command: Packet) -> None:
        self.position, self.velocity = command.position, command.velocity

    def send(self, data: bytes) -> None:
        try:
            if self._client:
                self._client.sendall(data)
        except OSError:
            self.hang_up()

    def hang_up(self) -> None:
        """Drop the client, and the commands that still wait."""
        if self._client:
            self._client.close()
        self._client = self._last_id = None
        self._ring.clear()
        self._bytes.clear()

    def close(self) -> None:
        self.hang_up()
        self._server.close()

    def _receive(self) -> None:
        with suppress(BlockingIOError):
            if self._client is None:
                self._client = self._server.accept()[0]
                self._client.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
                self._client.setblocking(False)
                self.tally.connections += 1
            if not (data := self._client.recv(1 << 16)):
                raise ConnectionError
            self._bytes += data
        while len(self._bytes) >= SIZE:
            self._store(self._format.unpack(self._bytes))
            del self._bytes[:SIZE]

    def _store(self, command: Packet) -> None:
        tally = self.tally
        tally.received += 1
        ahead = 1 if self._last_id is None else (command.id - self._last_id) % IDS
        if ahead == 0:
            tally.repeated += 1
        elif ahead > IDS // 2:
            tally.out_of_order += 1
        else:
            full = len(self._ring) >= self._capacity
            self._last_id, tally.lost = command.id, tally.lost + ahead - 1 + full
            if not full:
                self._ring.append(command)
            tally.most_waiting = max(tally.most_waiting, len(self._ring))
