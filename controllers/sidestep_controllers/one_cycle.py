"""Asking a law about one made-up state, as a unit test would."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from sidestep_controllers.controller import Controller
from sidestep_controllers.interface.command import Command
from sidestep_controllers.interface.loading import Law
from sidestep_controllers.step.cartesian.goal import ToolGoal
from sidestep_controllers.step.status import Activity, Mode
from sidestep_description import InputError, Robot
from sidestep_description.common import Obstacles


class Answer(NamedTuple):
    command: Command  # as the law gave it, before the guards and the limiter
    signals: dict[str, float]


def ask_law(
    law: Law,
    robot: Robot,
    q: ArrayLike,
    *,
    v: ArrayLike | None = None,
    q_ref: ArrayLike | None = None,
    v_ref: ArrayLike | None = None,
    obstacles: Obstacles | None = None,
    goal: ToolGoal | None = None,
    parameters: Mapping[str, Any] | None = None,
) -> Answer:
    """The law's answer in its first cycle. By default the arm rests at `q`, and the plan wants it there.

    Raises InputError with the line, if the law fails.
    """
    controller, joints = Controller(robot, law, parameters), len(robot.joints)
    cycle, own = controller._cycle, controller._own
    controller.activate(q if q_ref is None else q_ref, v_ref)  # which checks them
    cycle.progress.held, wanted_speed = cycle.command.q, cycle.command.v.copy()
    controller.activate(q, v)
    cycle.mode = Mode.HOLD
    if obstacles is not None:
        controller.see(obstacles)
        cycle.t = obstacles.stamp
    if goal is not None:
        controller.reach(goal)
    controller._run(controller._stages.prepare)
    cycle.setpoint.v, cycle.v_ref = wanted_speed, wanted_speed
    controller._ask_law()
    if controller._exception:
        raise InputError(controller._exception)
    answer, value = own.answer, np.array(own.answer.value[:joints])
    command = Command(
        velocity=None if law.by_effort else value,
        torque=value if law.by_effort else None,
        pace=float(answer.pace),
        hold=bool(answer.hold),
        activity=Activity(answer.activity),
        risk=np.array(answer.risk[: len(robot.control_points.radii)]),
        repulsion=np.array(answer.repulsion),
    )
    return Answer(command, controller.signals)
