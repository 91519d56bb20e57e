"""The program that sidestep/Controller starts. With --standby, its loading gives way to a cell at work.

Loading takes a core for two seconds. On a small computer, several controllers in a row would make the
cameras' frames late, and so stop the arm. This module imports nothing that is slow.
"""

import os
import sys
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

_NICENESS = 10  # a tenth of a core that is in demand; with less, a busy machine would hardly finish


def giving_way[Result](work: Callable[[], Result]) -> Result:
    """Do `work` at a low priority, in a thread of its own, as a user cannot raise a thread's again."""
    _nice_session(_NICENESS)
    try:
        with ThreadPoolExecutor(1, initializer=os.nice, initargs=(_NICENESS,)) as thread:
            return thread.submit(work).result()
    finally:
        _nice_session(0)


def _nice_session(niceness: int) -> None:
    """Linux may share the cores between sessions first (sched(7), autogroup), and a sidecar leads its own."""
    while os.getsid(0) == os.getpid():
        try:
            Path("/proc/self/autogroup").write_text(str(niceness))
        except BlockingIOError:  # it takes ten changes a second from users
            time.sleep(0.05)
            continue
        except OSError:  # there are no such groups
            pass
        return


def _load() -> Callable[[], None]:
    from sidestep_bringup.ros.sidecar import SETTINGS, inputs
    from sidestep_controllers.sidecar.ros.sidecar import load

    return load(SETTINGS, inputs)


if __name__ == "__main__":
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # its pool would keep the loading thread's priority
    serve = giving_way(_load) if "--standby" in sys.argv else _load()
    serve()
