"""An emulator in a process of its own, so that neither the test nor its driver can hold it up."""

import multiprocessing
from contextlib import contextmanager
from multiprocessing.managers import BaseManager

from emulators.keba import RunningKeba
from emulators.rtde import RtdeEmulator
from sidestep_description.common import die_with_parent


class _Manager(BaseManager):
    pass


_Manager.register("keba", RunningKeba)
_Manager.register("ur", RtdeEmulator)


@contextmanager
def running(kind, *arguments, **options):
    """A proxy for the public methods of the emulator `keba` or `ur`."""
    manager = _Manager(ctx=multiprocessing.get_context("spawn"))
    manager.start(die_with_parent)  # or it would keep its ports after a crash of the tests
    with manager:
        yield getattr(manager, kind)(*arguments, **options)
