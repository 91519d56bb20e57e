"""The sidecar's main loop. For an inactive controller it does next to nothing, as a cell keeps many."""

import math
import time
from collections.abc import Callable

from sidestep_controllers.sidecar.memory import Memory

_TICK, _STANDBY_TICK = 0.02, 0.5  # s
_LINGER = 1.0  # s after a deactivation, in which the last cycles are published and the last goal is ended


def keep_ticking(
    memory: Memory, tick: Callable[[], None], listen: Callable[[bool], None], running: Callable[[], bool]
) -> None:
    """`listen` is told whether the sensors are wanted. A timer of rclpy's would cost more than the tick."""
    epoch, until, due, ticked = 0, -math.inf, time.monotonic(), -math.inf
    while running():
        memory.heartbeat.count_up()
        now, before, epoch = time.monotonic(), epoch, memory.epoch.load()
        if epoch % 2 or epoch != before:
            until = now + _LINGER
        listen(now < until)
        if now < until or now >= ticked + _STANDBY_TICK:
            ticked = now
            tick()
        now = time.monotonic()
        due = max(due + _TICK, now)
        time.sleep(due - now)
