"""An emulator in a process of its own, so that neither the test nor its driver can hold it up."""

import multiprocessing
from contextlib import contextmanager
from multiprocessing.managers import BaseManager

from emulators.keba import RunningKeba
from emulators.rtde import RtdeEmulator


class _Manager(BaseManager):
    pass


_Manager.register("keba", RunningKeba)
_Manager.register("ur", RtdeEmulator)


@contextmanager
def running(kind, *arguments, **options):
    """A proxy for the public methods of the emulator `keba` or `ur`."""
    with _Manager(ctx=multiprocessing.get_context("spawn")) as manager:
        yield getattr(manager, kind)(*arguments, **options)
