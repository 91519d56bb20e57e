"""Arms that are loaded once in each process, for the many runs that share them."""

import functools

from sidestep_bringup.scenario import Scenario
from sidestep_description import Robot, load_robot


def arm_of(scenario: Scenario) -> Robot:
    return _loaded(scenario.robot, scenario.tool, tuple(scenario.arguments.items()))


@functools.lru_cache(maxsize=8)
def _loaded(source: str, tool: str | None, arguments: tuple[tuple[str, str], ...]) -> Robot:
    return load_robot(source, tool=tool, arguments=dict(arguments))
