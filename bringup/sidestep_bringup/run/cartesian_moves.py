"""A scenario's moves from its first Cartesian goal on. Each is sent when the one before it has succeeded."""

from collections.abc import Callable
from itertools import dropwhile

import numpy as np

from sidestep_bringup.scenario import Move, Scenario, joint_vector
from sidestep_controllers import Controller, ToolGoal, Trajectory
from sidestep_controllers.interface.loading import Law
from sidestep_description import InputError, Robot

_ALLOWANCE = 120.0  # s for a leg, besides the times that it states


def tool_goal(move: Move) -> ToolGoal:
    """A move with a path and no pose runs that from where the tool is."""
    given = move.model_dump(exclude_none=True, exclude={"to", "duration", "tool", "grip"})
    return ToolGoal(move.tool, **given) if move.tool else ToolGoal(relative=True, **given)


class Legs:
    """Raises InputError for a move that the arm or the law cannot make."""

    def __init__(self, scenario: Scenario, robot: Robot, law: Law) -> None:
        self._legs: list[tuple[ToolGoal | Trajectory | None, Move]] = []
        self.allowance = 0.0  # s
        for k, move in dropwhile(lambda each: each[1].is_planned, enumerate(scenario.moves)):
            leg: ToolGoal | Trajectory | None = None
            if move.to is not None:
                rest, goal = np.zeros((1, len(robot.joints))), joint_vector(robot, move.to, f"moves[{k}].to")
                leg = Trajectory(robot.joint_names, np.array([move.duration]), goal[None], rest, rest)
            elif move.tool or move.path:
                leg = tool_goal(move)
                try:
                    leg.check(law)
                except InputError as error:
                    raise InputError(f"moves[{k}]: {error}") from None
                self.allowance += leg.laps * leg.path_period * bool(leg.path) + leg.timeout
            self.allowance += _ALLOWANCE + (move.duration or 0.0) + (move.hold or 0.0)
            self._legs.append((leg, move))
        self.count = len(self._legs)
        self._current: Move | None = None
        self._not_before = 0.0  # s

    @property
    def pending(self) -> bool:
        return bool(self._legs) or self._current is not None

    @property
    def begun(self) -> bool:
        return len(self._legs) < self.count

    @property
    def current(self) -> Move | None:
        return self._current

    @property
    def share(self) -> float:
        """How much is done, if the present leg is taken to be half way."""
        return max(1 - (len(self._legs) + 0.5 * self.pending) / self.count, 0.0)

    def advance(self, t: float, controller: Controller, grip: Callable[[bool], None]) -> None:
        """Call after each step. A pause leaves the last goal in force."""
        if controller.outcome not in ("succeeded", "idle") or t < self._not_before:
            return
        if self._current and self._current.grip:
            grip(self._current.grip == "close")
        self._current = None
        if self._legs:
            leg, self._current = self._legs.pop(0)
            if isinstance(leg, ToolGoal):
                controller.reach(leg)
            elif leg:
                controller.follow(leg)
            else:
                self._not_before = t + (self._current.hold or 0.0)
