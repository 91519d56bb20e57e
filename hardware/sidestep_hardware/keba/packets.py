"""The 50-byte packet of table 7.5 in the thesis: a 16-bit id, six float32 positions and six velocities."""

import math
import struct
from typing import Literal, NamedTuple

import numpy as np

from sidestep_description.common import Array

ByteOrder = Literal["little", "big"]
Units = Literal["rad", "deg"]

JOINTS, SIZE, IDS = 6, 50, 1 << 16
_MOST_TURNS, _MOST_SPEED = 1e3, 20.0  # rad and rad/s, beyond which a value is garbage
_JITTER = 0.01  # rad
_NEXT, _LONGEST_GAP = 50, 5000  # ids from one packet to a neighbour, and to the first after a loss


class Packet(NamedTuple):
    id: int
    position: Array  # rad
    velocity: Array  # rad/s


class Format:
    def __init__(self, byte_order: ByteOrder = "little", units: Units = "rad") -> None:
        self._struct = struct.Struct(f"{'<' if byte_order == 'little' else '>'}H{2 * JOINTS}f")
        self._per_rad = 1.0 if units == "rad" else math.degrees(1)

    def pack(self, packet: Packet) -> bytes:
        values = np.concatenate([packet.position, packet.velocity]) * self._per_rad
        return self._struct.pack(packet.id % IDS, *values.tolist())

    def unpack(self, data: bytes | bytearray, at: int = 0) -> Packet:
        number, *values = self._struct.unpack_from(data, at)
        radians = np.array([value / self._per_rad for value in values])  # NumPy would warn of garbage
        return Packet(number, radians[:JOINTS], radians[JOINTS:])

    def id_at(self, data: bytes | bytearray, at: int) -> int:
        return int(self._struct.unpack_from(data, at)[0])


class Decoder:
    """Finds the states in a stream that has no markers and no checksums.

    A packet counts if its id is a little ahead of the last one's and the arm could have moved so far since.
    After bytes that do not count, it takes two such packets in a row. The stream must begin with three:
    searching there could lock on to the wrong byte order one byte late, and give a plausible, wrong pose.
    """

    def __init__(self, form: Format, period: float) -> None:
        self._format, self._period, self._bytes = form, period, bytearray()
        self._in_step = True
        self.latest: Packet | None = None
        self.ticks = 0  # ids since the first packet
        self.missed = self.skipped = 0  # packets that never came, and bytes that made no sense

    def feed(self, data: bytes) -> None:
        """Raises ValueError if the stream does not begin with packets."""
        self._bytes += data
        if self.latest is None and not self._begin():
            return
        at = 0
        while len(self._bytes) - at >= (SIZE if self._in_step else 2 * SIZE):
            if self._take(at):
                at, self._in_step = at + SIZE, True
            elif self._in_step:
                self._in_step = False  # look at the same place again, with the next packet as a witness
            else:
                at, self.skipped = at + 1, self.skipped + 1
        del self._bytes[:at]

    def _begin(self) -> bool:
        if len(self._bytes) < 3 * SIZE:
            return False
        a, b, c = (self._format.unpack(self._bytes, k * SIZE) for k in range(3))
        if not (self._follows(a, b, _NEXT) and self._follows(b, c, _NEXT)):
            raise ValueError(
                f"the first packets have the ids {a.id}, {b.id}, {c.id}, the last at {c.position}"
            )
        self.latest = a
        del self._bytes[:SIZE]
        return True

    def _take(self, at: int) -> bool:
        assert self.latest is not None
        ahead = (self._format.id_at(self._bytes, at) - self.latest.id) % IDS
        if not 0 < ahead <= (1 if self._in_step else _LONGEST_GAP):
            return False
        packet = self._format.unpack(self._bytes, at)
        if not self._follows(self.latest, packet, _LONGEST_GAP):
            return False
        if not (self._in_step or self._follows(packet, self._format.unpack(self._bytes, at + SIZE), _NEXT)):
            return False
        self.latest, self.ticks, self.missed = packet, self.ticks + ahead, self.missed + ahead - 1
        return True

    def _follows(self, before: Packet, after: Packet, most: int) -> bool:
        ahead = (after.id - before.id) % IDS
        return bool(
            0 < ahead <= most
            and np.abs(after.position).max() <= _MOST_TURNS
            and np.abs(after.velocity).max() <= _MOST_SPEED
            and np.abs(after.position - before.position).max() <= _JITTER + _MOST_SPEED * ahead * self._period
        )
