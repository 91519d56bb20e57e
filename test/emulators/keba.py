"""The shipped KEBA emulator, with faults and a record."""

import threading
import time

import numpy as np

from sidestep_hardware.keba.emulator import KebaEmulator
from sidestep_hardware.keba.packets import Format
from sidestep_hardware.priority import raise_priority


class RecordingKeba(KebaEmulator):
    def __init__(self, start, form=None, **options):
        super().__init__(start, form or Format(), **options)
        self.executed, self.spoil = [], lambda data: data

    def execute(self, command):
        self.executed.append((*command.position.tolist(), *command.velocity.tolist()))
        super().execute(command)

    def send(self, data):
        super().send(self.spoil(data))


class RunningKeba(RecordingKeba):
    """Ticks by itself."""

    def __init__(self, start):
        super().__init__(start)
        self._lock = threading.Lock()
        threading.Thread(target=lambda: (raise_priority(), self.run(lambda: True)), daemon=True).start()

    def tick(self):
        with self._lock:
            super().tick()

    def get(self, name):
        return getattr(self, name)

    def count(self):
        return len(self.executed)

    def commands(self, first=0):
        return np.array(self.executed[first:]).reshape(-1, 12)[:, :6]

    def fail(self, how):
        """Returns the time."""
        with self._lock:
            if how == "closed":
                self.hang_up()
            else:
                self.spoil = lambda data: b"" if how == "silent" else b"\xff" * len(data)
            return time.time()

    def mend(self, position):
        """Work again, with the arm where someone has jogged it meanwhile."""
        with self._lock:
            self.hang_up()
            self.spoil, self.position = lambda data: data, np.array(position)
