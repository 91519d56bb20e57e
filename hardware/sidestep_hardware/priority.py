"""Real-time scheduling, where the user is allowed it."""

import os

_PRIORITY = 49  # just under controller_manager's loop


def raise_priority() -> bool:
    """For the calling thread, and not for those that it starts. Returns whether it was allowed."""
    try:
        os.sched_setscheduler(0, os.SCHED_FIFO | os.SCHED_RESET_ON_FORK, os.sched_param(_PRIORITY))
    except (OSError, AttributeError):
        return False
    return True
