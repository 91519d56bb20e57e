"""A first run compiles on several cores: helper processes fill the cache with what it is about to need."""

import os
import subprocess
import sys
from collections.abc import Iterator, Sequence
from contextlib import contextmanager

from sidestep_bringup.run.workers import cores
from sidestep_bringup.scenario import Scenario
from sidestep_description.caching import watching
from sidestep_description.common import cache_folder

_MOST_HELPERS = 4  # each takes a second and 300 MB to start
_USERS_OWN = ("controllers.law", "robot")  # a new one is no sign that anything else is missing


def parts_for(scenarios: Sequence[Scenario]) -> list[str]:
    """The names in `warming.PARTS` that these runs need, one after the other."""
    from sidestep_bringup.run.warming import PARTS

    wanted = {"score", "drives", *(each.law for each in scenarios[1:] if each.compiled)}
    for each in scenarios:
        wanted |= {"balls"} if each.obstacles else set()
        wanted |= {"people"} if each.people else set()
        wanted |= {"tracking", "vision", "cameras"} if each.uses_cameras else set()
        wanted |= {"space"} if each.uses_cameras and each.parameters.get("shield") else set()
    return [name for name in PARTS if name in wanted]


@contextmanager
def compiling_ahead(scenarios: Sequence[Scenario]) -> Iterator[None]:
    """Start the helpers when this process first has to compile. One that fails only saves no time."""
    helpers: list[subprocess.Popen[bytes]] = []

    def start(what: str | None) -> None:
        if helpers or what is None or (what in _USERS_OWN and any(cache_folder("kernels").glob("*.nbc"))):
            return
        parts = parts_for(scenarios)
        count = min(cores() - 1, _MOST_HELPERS, len(parts))
        helpers.extend(_helper(parts[k::count]) for k in range(count))

    try:
        with watching(start):
            yield
    finally:
        for helper in helpers:
            helper.kill()
            helper.wait()


def _helper(parts: Sequence[str]) -> "subprocess.Popen[bytes]":
    command = [sys.executable, "-P", "-m", "sidestep_bringup.run.warming", *parts]
    paths = os.pathsep.join(filter(None, sys.path))
    own = {"PYTHONPATH": paths, "OMP_NUM_THREADS": "1"}
    nowhere = subprocess.DEVNULL
    return subprocess.Popen(command, env=os.environ | own, stdin=nowhere, stdout=nowhere, stderr=nowhere)
