"""A law as a stage of the cycle: its views are made, it is called, and its answer goes into the LAW record.

The same function is compiled, or run as plain Python.
"""

import functools
import math
from collections.abc import Callable
from typing import Any

import numpy as np

from sidestep_controllers.interface.arm import Arm
from sidestep_controllers.interface.command import Command
from sidestep_controllers.interface.loading import Law
from sidestep_controllers.interface.reference import Reference
from sidestep_controllers.interface.released import MEMORY, Cycle
from sidestep_controllers.interface.state import initial_numbers
from sidestep_controllers.interface.world import World
from sidestep_controllers.step.status import Activity, Reason
from sidestep_description import InputError, Robot
from sidestep_description.common import Array
from sidestep_description.linalg import Record, kernel


@kernel
def _begin(cycle: Record, law: Record, initial: Array) -> None:
    """A new activation resets the state. The answer starts out unset."""
    if law.activation != cycle.activation:
        law.activation, law.fault = cycle.activation, 0
        for k in range(len(initial)):
            law.state[k] = initial[k]
    answer = law.answer
    answer.pace, answer.hold, answer.activity, answer.bent = 1.0, 0, Activity.NONE.value, 0
    _fill(answer.value, cycle.joints, math.nan)
    _fill(answer.risk, cycle.arm.points, 0.0)
    _fill(answer.repulsion, 3, 0.0)


@kernel
def _fill(target: Array, count: int, value: float) -> None:
    for k in range(count):
        target[k] = value


@kernel
def _copy(values: Any, target: Array, count: int) -> bool:
    """Whether `values` is None, or has that many numbers and has been copied."""
    if values is None:
        return True
    if len(values) != count:
        return False
    for k in range(count):
        target[k] = values[k]
    return True


@kernel
def _store(command: Command, cycle: Record, answer: Record) -> None:
    answer.pace, answer.hold, answer.activity = command.pace, command.hold, command.activity.value
    if command.hold:
        _fill(answer.value, cycle.joints, 0.0)
    if not _copy(command.velocity, answer.value, -1 if cycle.by_effort else cycle.joints):
        raise ValueError(
            "a Command's velocity has one number a joint, and is not for a law that gives torques"
        )
    if not _copy(command.torque, answer.value, cycle.joints if cycle.by_effort else -1):
        raise ValueError(
            'a Command\'s torque has one number a joint, and needs commands = "effort" in the file'
        )
    if not (
        _copy(command.risk, answer.risk, cycle.arm.points) and _copy(command.repulsion, answer.repulsion, 3)
    ):
        raise ValueError("a Command's risk has one number for each collision sphere, and its repulsion three")
    if command.bend is not None:
        answer.bent, joints = 1, -1 if cycle.by_effort else cycle.joints
        _fill(answer.bend_rate, cycle.joints, 0.0)
        if not (
            _copy(command.bend, answer.bend, joints) and _copy(command.bend_rate, answer.bend_rate, joints)
        ):
            raise ValueError("a Command's bend and bend_rate have one number a joint, and go with a velocity")


@functools.lru_cache(maxsize=32)
def stage(law: Law) -> Callable[..., Any]:
    """A function of the six records, as `prepare` and `finish` are."""
    function, state, by_value = law.function, law.state, law.takes_values
    parameters, plain = law.parameters.view(trimmed=by_value), not law.compiled
    initial = initial_numbers(state) if by_value else np.zeros(MEMORY)

    def control(cycle: Record, p: Record, plan: Record, cloud: Record, tuning: Record, own: Record) -> None:
        _begin(cycle, own, initial)
        arm, joints = Arm(cycle.arm, cycle.pose, cycle, own), cycle.joints
        command = function(
            arm,
            World(cycle, p, cloud),
            Reference(cycle, p, plan),
            parameters(p, joints),
            state(own, 0, joints),
        )
        _store(command, cycle, own.answer)

    def released(cycle: Record, p: Record, plan: Record, cloud: Record, tuning: Record, own: Record) -> None:
        _begin(cycle, own, initial)
        own.constraints.count[0], velocity = 0, own.answer.value[: cycle.joints]
        returned = function(Cycle(cycle, own), parameters(p, cycle.joints), velocity)
        # A compiled law was always free to return a number, which means nothing.
        if (plain or isinstance(returned, np.ndarray)) and not _copy(returned, velocity, cycle.joints):
            raise ValueError("the velocity that a law returns must have one number a joint")

    return kernel(control if by_value else released)


def set_up(law: Law, robot: Robot) -> None:
    """Let a plain law prepare itself, before any motion."""
    try:
        if law.setup:
            law.setup(robot)
    except (Exception, SystemExit) as error:
        raise InputError(law.blame(error)) from None


def call_plain(
    law: Law, cycle: Record, p: Record, own: Record, plan: Record = None, cloud: Record = None
) -> str:
    """Run the law as Python. Return what it raised and where, or an empty string."""
    try:
        with np.errstate(all="ignore"):  # as in compiled code; the step refuses an answer that is not finite
            stage(law)(cycle, p, plan, cloud, None, own)
    except (Exception, SystemExit) as error:
        own.fault = Reason.LAW_RAISED
        return law.blame(error)
    return ""
