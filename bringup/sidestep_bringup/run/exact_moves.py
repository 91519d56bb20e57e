"""An `exact` move runs under `max_excursion: 0`, so that any law may slow it but none can bend it."""

from collections.abc import Mapping
from itertools import takewhile
from typing import Any

from sidestep_bringup.run.cartesian_moves import Legs
from sidestep_bringup.scenario import Scenario
from sidestep_controllers import Controller
from sidestep_controllers.interface.loading import Law
from sidestep_description import InputError

_EARLY = 0.2  # s, the most by which commands lead the plan's clock


class ExactMoves:
    """Raises InputError for a law that cannot keep to a path."""

    def __init__(self, scenario: Scenario, law: Law, parameters: Mapping[str, Any]) -> None:
        self.any = any(move.exact for move in scenario.moves)
        if self.any and law.by_effort:
            raise InputError(f"an exact move needs a law that gives velocities, but {law.name} gives torques")
        self._otherwise, self._exact = law.check(parameters).max_excursion, False
        self._spans, self._end = [], 0.0
        for move in takewhile(lambda move: move.is_planned, scenario.moves):
            start, self._end = self._end, self._end + (move.duration or move.hold or 0.0)
            if move.exact:
                self._spans.append((start - _EARLY, self._end))

    def update(self, controller: Controller, legs: Legs) -> None:
        """Call before each step."""
        if legs.begun:
            exact = bool(legs.current and legs.current.exact)
        else:
            clock, running = min(controller.trajectory_time, self._end), controller.outcome == "running"
            exact = running and any(start <= clock <= end for start, end in self._spans)
        if exact != self._exact:
            self._exact = exact
            controller.set_parameters({"max_excursion": 0.0 if exact else self._otherwise})
