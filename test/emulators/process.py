"""An emulator in a process of its own, so that neither the test nor its driver can hold it up."""

import multiprocessing
import os
import threading
from contextlib import contextmanager
from multiprocessing.managers import BaseManager

from emulators.keba import RunningKeba
from emulators.rtde import RtdeEmulator


class _Manager(BaseManager):
    pass


_Manager.register("keba", RunningKeba)
_Manager.register("ur", RtdeEmulator)


def _end_with_parent():
    """After a crash of the tests, an emulator that lived on would keep its ports."""

    def wait():
        multiprocessing.parent_process().join()
        os._exit(1)

    threading.Thread(target=wait, daemon=True).start()


@contextmanager
def running(kind, *arguments, **options):
    """A proxy for the public methods of the emulator `keba` or `ur`."""
    manager = _Manager(ctx=multiprocessing.get_context("spawn"))
    manager.start(_end_with_parent)
    with manager:
        yield getattr(manager, kind)(*arguments, **options)
