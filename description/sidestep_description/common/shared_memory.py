"""Memory shared with a real-time loop. description/core/sidestep/lock_free.hpp is the other side."""

import ctypes
import functools
import mmap
import os
from typing import Any

import numpy as np
from numpy.typing import DTypeLike, NDArray

_LINE = 64  # bytes; each word that two processes share has a cache line to itself
_MOST_BYTES = 1 << 28  # of address space; pages that are not handed out cost nothing
_FRESH, _IN_ORDER = 4, 5  # a triple buffer's flag; __ATOMIC_SEQ_CST
_CLOSE_ON_EXEC = 1  # MFD_CLOEXEC

_libc = ctypes.CDLL(None, use_errno=True)


@functools.cache
def _atomics() -> tuple[Any, Any]:
    """Load and exchange. Their library comes with the C compiler, which only ros2_control needs."""
    atomic = ctypes.PyDLL("libatomic.so.1")
    load, exchange = atomic["__atomic_load_8"], atomic["__atomic_exchange_8"]
    load.restype = exchange.restype = ctypes.c_uint64
    load.argtypes = [ctypes.c_void_p, ctypes.c_int]
    exchange.argtypes = [ctypes.c_void_p, ctypes.c_uint64, ctypes.c_int]
    return load, exchange


def memory_file(name: str) -> int:
    """The descriptor of a new file in memory. Some Pythons, such as conda's, lack os.memfd_create."""
    if (descriptor := _libc.memfd_create(name.encode(), _CLOSE_ON_EXEC)) < 0:
        raise OSError(number := ctypes.get_errno(), os.strerror(number))
    return int(descriptor)


class Arena:
    """Hands out zeroed pieces of the shared memory, and lists where they are for the host."""

    def __init__(self, descriptor: int) -> None:
        self._descriptor, self._used = descriptor, 0
        os.ftruncate(descriptor, _MOST_BYTES)
        self._bytes = np.frombuffer(mmap.mmap(descriptor, _MOST_BYTES), np.uint8)
        self._entries: dict[str, tuple[int, ...]] = {}

    def array(self, name: str, dtype: DTypeLike, count: int = 1) -> NDArray[Any]:
        start, size = self._used, np.dtype(dtype).itemsize * count
        self._used += -(-size // _LINE) * _LINE
        array = self._bytes[start : start + size].view(dtype)
        self.note(name, start, size)
        return array

    def offset(self, array: NDArray[Any]) -> int:
        """Where a piece, or any view into one, begins."""
        return int(array.ctypes.data - self._bytes.ctypes.data)

    def note(self, name: str, *numbers: int) -> None:
        self._entries[name] = numbers

    def note_place(self, name: str, array: NDArray[Any]) -> None:
        self.note(name, self.offset(array), array.nbytes)

    def note_copies(self, name: str, pairs: list[tuple[NDArray[Any], NDArray[Any]]]) -> None:
        """Copies for the host to make, each from a contiguous view to another."""
        self.note(name, *(n for a, b in pairs for n in (self.offset(a), self.offset(b), b.nbytes)))

    def slots(self, name: str, words: int, dtype: DTypeLike, count: int) -> tuple[list["Word"], NDArray[Any]]:
        """So many words, followed by an array."""
        size = np.dtype(dtype).itemsize
        block = self.array(name, np.uint8, words * _LINE + size * count)
        self.note(name, self.offset(block), block.nbytes, size, count)
        return [Word(block[i * _LINE :]) for i in range(words)], block[words * _LINE :].view(dtype)

    def finish(self) -> str:
        """The layout, for SharedMemory::map. Nothing more may be handed out."""
        os.ftruncate(self._descriptor, self._used)
        return "\n".join(" ".join([name, *map(str, numbers)]) for name, numbers in self._entries.items())


class ReopenedArena(Arena):
    """Hands out, as they are, the pieces of an arena that another process has finished."""

    def __init__(self, descriptor: int, layout: str) -> None:
        self._bytes = np.frombuffer(mmap.mmap(descriptor, 0), np.uint8)
        self._entries = {name: tuple(map(int, rest)) for name, *rest in map(str.split, layout.splitlines())}

    def array(self, name: str, dtype: DTypeLike, count: int = 1) -> NDArray[Any]:
        start = self._entries[name][0]
        return self._bytes[start : start + np.dtype(dtype).itemsize * count].view(dtype)


class Word:
    """A 64-bit number whose changes also order the memory around them, on any processor."""

    def __init__(self, place: NDArray[Any]) -> None:
        self._place, self._address = place, place.ctypes.data
        self._load, self._exchange = _atomics()

    def load(self) -> int:
        return int(self._load(self._address, _IN_ORDER))

    def exchange(self, value: int) -> int:
        return int(self._exchange(self._address, value, _IN_ORDER))

    def count_up(self, by: int = 1) -> None:
        """For the word's only writer."""
        self.exchange(self.load() + by)


class TripleBuffer:
    """The newest record, from one writer to one reader. A draft holds an old value: write all that counts."""

    def __init__(self, arena: Arena, name: str, dtype: DTypeLike) -> None:
        (self._spare,), slots = arena.slots(name, 1, dtype, 3)
        self._slots = list(slots.view(np.recarray))
        self._writing, self._reading = 1, 2

    @property
    def draft(self) -> Any:
        return self._slots[self._writing]

    def publish(self) -> None:
        self._writing = self._spare.exchange(self._writing | _FRESH) & ~_FRESH

    def refresh(self) -> bool:
        """Whether a newer record has come. `latest` stays as it is until the next call."""
        fresh = bool(self._spare.load() & _FRESH)
        if fresh:
            self._reading = self._spare.exchange(self._reading) & ~_FRESH
        return fresh

    @property
    def latest(self) -> Any:
        return self._slots[self._reading]


class Ring:
    """Every record that the host writes, in order. While the ring is full the host drops them."""

    def __init__(self, arena: Arena, name: str, dtype: DTypeLike, count: int) -> None:
        (self._written, self._read), self.slots = arena.slots(name, 2, dtype, count)

    def drain(self) -> NDArray[Any]:
        """A copy of all that has come since the last call."""
        first, end = self._read.load(), self._written.load()
        records: NDArray[Any] = self.slots.take(np.arange(first, end) % len(self.slots))
        self._read.exchange(end)
        return records


class Bell:
    """A semaphore that wakes the other process."""

    def __init__(self, arena: Arena, name: str) -> None:
        self._place = arena.array(name, np.uint8, _LINE)
        self._pointer = ctypes.c_void_p(self._place.ctypes.data)
        _libc.sem_init(self._pointer, 1, 0)

    def ring(self) -> None:
        _libc.sem_post(self._pointer)

    def wait(self) -> None:
        while _libc.sem_wait(self._pointer):  # interrupted by a signal
            pass
