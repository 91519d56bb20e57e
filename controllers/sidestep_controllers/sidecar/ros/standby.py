"""An inactive controller's sidecar does next to nothing, as a cell keeps many of them."""

import math
import threading
import time
from collections.abc import Callable, Sequence

from rclpy.node import Node

from sidestep_controllers.sidecar.supervisor import Supervisor

_LOOK = 0.02  # s between looks at the controller's state; nothing else is cheap enough to do so often
_LINGER = 1.0  # s after a deactivation, in which the last cycles are published and the last goal is ended


class Standby:
    """Tells each of the `sleepers`, in the executor's thread, whether to be awake. They begin asleep."""

    def __init__(
        self, node: Node, supervisor: Supervisor, sleepers: Sequence[Callable[[bool], None]]
    ) -> None:
        self._supervisor, self._sleepers, self._awake = supervisor, sleepers, False
        self._changed = node.create_guard_condition(self._tell)
        self._changed.trigger()
        threading.Thread(target=self._watch, daemon=True).start()

    def _tell(self) -> None:
        awake = self._awake
        for sleeper in self._sleepers:
            sleeper(awake)

    def _watch(self) -> None:
        """The heart beats here only in standby: an active controller must notice a stuck executor."""
        memory, epoch, until = self._supervisor.memory, 0, -math.inf
        while True:
            before, epoch = epoch, memory.epoch.load()
            if epoch % 2 or epoch != before:
                until = time.monotonic() + _LINGER
            if (awake := time.monotonic() < until) != self._awake:
                self._awake = awake
                self._changed.trigger()
            if not awake:
                memory.heartbeat.count_up()
            time.sleep(_LINGER / 4 if epoch % 2 else _LOOK)
