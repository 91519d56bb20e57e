"""A sidecar's line to the plugin that started it. controllers/core/sidestep/sidecar.hpp is the other end."""

import socket
import struct
import threading
from contextlib import suppress

CHANNEL, MEMORY = 3, 4  # the descriptors that a sidecar inherits
_LENGTH = struct.Struct("=I")


class Channel:
    """Messages, each a list of byte strings. Any thread may send; one may receive.

    The host asks with [verb, number, ...], and waits for ["answer", number, ...] or ["refusal", number, why].
    """

    def __init__(self, descriptor: int = CHANNEL) -> None:
        self._socket = socket.socket(fileno=descriptor)
        self._socket.set_inheritable(False)
        self._reader = self._socket.makefile("rb")
        self._sending = threading.Lock()

    def send(self, *parts: str | bytes) -> None:
        """If the host has gone, the message is dropped, and `receive` says so."""
        encoded = (part.encode(errors="replace") if isinstance(part, str) else part for part in parts)
        with self._sending, suppress(ConnectionError):
            self._socket.sendall(_framed(b"".join(map(_framed, encoded))))

    def receive(self) -> list[bytes]:
        """Wait for the next message. It is empty once the host has hung up."""
        try:
            (size,) = _LENGTH.unpack(self._reader.read(_LENGTH.size))
            body = self._reader.read(size)
        except (struct.error, ConnectionError):
            return []
        parts, at = [], 0
        while len(body) == size and at < size:
            start = at + _LENGTH.size
            at = start + _LENGTH.unpack_from(body, at)[0]
            parts.append(body[start:at])
        return parts


def _framed(part: bytes) -> bytes:
    return _LENGTH.pack(len(part)) + part
