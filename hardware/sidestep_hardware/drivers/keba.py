"""The SUPSI arm, through its KEBA controller (section 7.3.2 of the thesis)."""

import select
import socket
import struct
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress

import numpy as np

from sidestep_description.common import Array, InputError
from sidestep_hardware.driver import Arm, Driver, JointState
from sidestep_hardware.keba import JOINTS, SIZE, ByteOrder, Decoder, Format, Packet, Units

_PATIENCE = 5.0  # s, for the connection and for its first states


class KebaDriver(Driver):
    """`address` is HOST:PORT. The thesis gives neither the byte order nor the units."""

    def __init__(
        self, arm: Arm, *, address: str, byte_order: ByteOrder = "little", units: Units = "rad"
    ) -> None:
        if len(arm.joints) != JOINTS:
            raise InputError(f"the KEBA controller moves {JOINTS} joints, not {len(arm.joints)}")
        self._period, self._format = arm.period, Format(byte_order, units)
        self._decoder = Decoder(self._format, arm.period)
        self._id = 0
        self._last: Array | None = None
        self._socket = _connect(address)
        try:
            self._await_state()
        except ValueError as error:
            self.close()
            raise InputError(
                f"{address} sends no joint states with byte_order {byte_order} and units {units}: {error}"
            ) from None
        except OSError:
            self.close()
            raise

    def read(self) -> JointState:
        self._receive()
        packet = self._decoder.latest
        assert packet is not None
        return JointState(self._decoder.ticks * self._period, packet.position, packet.velocity)

    def write(self, position: Array) -> None:
        # The controller takes one packet from its ring buffer in each of its periods.
        velocity = np.zeros(JOINTS) if self._last is None else (position - self._last) / self._period
        sent = 0
        with _without_waiting():
            sent = self._socket.send(self._format.pack(Packet(self._id, position, velocity)))
        if sent != SIZE:
            raise ConnectionError("the KEBA controller no longer takes commands")
        self._id, self._last = self._id + 1, position.copy()

    def stop(self) -> None:
        """End on a packet with no velocity, which the controller may go on using."""
        if self._last is not None:
            self.write(self._last)
        self._last = None

    def close(self) -> None:
        with suppress(OSError):
            self.stop()
        self._socket.close()

    def _receive(self) -> None:
        with _without_waiting():
            if not (data := self._socket.recv(1 << 16)):
                raise ConnectionError
            self._decoder.feed(data)

    def _await_state(self) -> None:
        end = time.monotonic() + _PATIENCE
        while self._decoder.latest is None:
            if not select.select([self._socket], [], [], max(end - time.monotonic(), 0))[0]:
                raise TimeoutError(f"the KEBA controller has sent no states in {_PATIENCE:g} s")
            self._receive()


@contextmanager
def _without_waiting() -> Iterator[None]:
    try:
        yield
    except BlockingIOError:
        pass
    except ConnectionError:
        raise ConnectionError("the KEBA controller has closed the connection") from None


def _connect(address: str) -> socket.socket:
    host, _, port = address.rpartition(":")
    if not (host and port.isdecimal() and 0 < int(port) < 65536):
        raise InputError(f"address is '{address}'; give the KEBA controller's as HOST:PORT")
    try:
        link = socket.create_connection((host.strip("[]"), int(port)), _PATIENCE)
    except OSError as error:
        raise ConnectionError(f"cannot reach the KEBA controller at {address}: {error}") from None
    link.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    # Closing discards what is still unsent. Otherwise it would reach the arm when the cable is back.
    link.setsockopt(socket.SOL_SOCKET, socket.SO_LINGER, struct.pack("ii", 1, 0))
    link.setsockopt(socket.SOL_SOCKET, socket.SO_SNDBUF, 1 << 15)
    link.setblocking(False)
    return link
