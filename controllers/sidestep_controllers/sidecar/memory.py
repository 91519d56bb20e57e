"""The memory that the sidecar shares with StepHost (controllers/core/sidestep/step_host.hpp)."""

import functools
from typing import Any

import numpy as np
from numpy.typing import NDArray

from sidestep_controllers.sidecar.configuration import Configuration
from sidestep_controllers.sidecar.law_process import Mailbox
from sidestep_controllers.step.model import new_cycle
from sidestep_controllers.step.records import CLOUD, CYCLE, PLAN
from sidestep_controllers.step.status import Reason
from sidestep_description import Robot
from sidestep_description.common import Arena, Ring, TripleBuffer, Word

_SNAPSHOTS = 2048
_HOSTS_FIELDS = (
    *("t", "elapsed", "dt", "activate", "answered", "fault", "at_rest", "progress.serial"),
    *("q", "v", "a", "measured_q", "measured_v", "v_max", "effort", "drive.resting"),
)
# A snapshot is these fields of one cycle, under the same names.
_NUMBERS = (
    *("t", "elapsed", "scaling", "reason", "culprit", "error", "fault", "late_answers", "repulsion"),
    *("progress.serial", "progress.outcome", "progress.verdict", "progress.following", "progress.time"),
    *("progress.overtime", "governor.rate", "near.clearance", "wrench"),
    *(
        f"goal.{name}"
        for name in ("active", "end", "end_rotation", "distance", "angle", "speed", "turn_speed")
    ),
)
_VECTORS = (
    *("q", "v", "a", "effort", "measured_q", "measured_v", "measured_effort"),
    *("reference.q", "reference.v", "reference.a"),
)
FIELDS = {"position": "q", "velocity": "v", "acceleration": "a", "effort": "effort"}  # by kind of interface


class Memory:
    """Lays the memory out, and names the hardware interfaces whose values the host copies in and out."""

    def __init__(self, descriptor: int, robot: Robot, configuration: Configuration, period: float) -> None:
        arena, self._joints = Arena(descriptor), len(robot.joints)
        self._arena, self._cycle = arena, arena.array("cycle", CYCLE)
        self._cycle[0] = new_cycle(robot, period, configuration.law.by_effort)
        self.cycle = self._cycle.view(np.recarray)[0]  # the host's: only for a glance
        self.parameters = TripleBuffer(arena, "parameters", configuration.law.parameters.dtype())
        self.plans, self.clouds = TripleBuffer(arena, "plan", PLAN), TripleBuffer(arena, "cloud", CLOUD)
        self.heartbeat, self.epoch = (Word(arena.array(name, "u8")) for name in ("heartbeat", "epoch"))
        self.factor, self._gap = arena.array("factor", "f8"), arena.array("activation_gap", "f8")
        self.factor[0] = configuration["speed_scaling.initial_scaling_factor"]
        self._gains = arena.array("gains", "f8", 8 * self._joints).reshape(-1, 8)
        self._own = {name: arena.array(name, "f8", self._joints) for name in ("output", "measured_a")}
        self.states, self.commands = self._bind(configuration)
        self.snapshots = self._ring(len(robot.control_points.radii))

        self.mailbox = None
        if not configuration.law.compiled:
            patience = configuration["answer_timeout"] or 0.6 * period
            self.mailbox = Mailbox(arena, self._cycle, configuration.law.parameters.dtype(), patience)
        for name in _HOSTS_FIELDS:
            arena.note_place(name, self._field(name))
        plan_fields: Any = PLAN.fields
        for name, number in {
            "joints": self._joints,
            "by_velocity": configuration.by_velocity,
            "by_effort": configuration.law.by_effort,
            "plain": not configuration.law.compiled,
            "plan.serial": plan_fields["serial"][1],
            "sidecar_timeout_ns": configuration["sidecar_timeout"] * 1e9,
            "sidecar_lost": Reason.SIDECAR_LOST,
            "law_raised": Reason.LAW_RAISED,
        }.items():
            arena.note(name, int(number))
        self.layout = arena.finish()
        self.tune(configuration)

    def tune(self, configuration: Configuration) -> None:
        """Hand over all that may change at run time."""
        draft = self.parameters.draft
        for name in draft.dtype.names:
            draft[name] = configuration.law_record[name]
        self.parameters.publish()
        resume = configuration["set_last_command_interface_value_as_state_on_activation"]
        self._gap[0] = configuration["activation_gap"] if resume else 0.0
        if configuration.by_velocity:
            self._gains[:] = _gains(configuration)

    def _field(self, path: str) -> NDArray[Any]:
        return (
            self._own[path] if path in self._own else functools.reduce(_member, path.split("."), self._cycle)
        )

    def _vector(self, path: str) -> NDArray[Any]:
        return self._field(path).reshape(-1)[: self._joints]

    def _bind(self, configuration: Configuration) -> tuple[list[str], list[str]]:
        """The names of the state and the command interfaces."""
        states: dict[str, NDArray[Any]] = {}
        commands: dict[str, NDArray[Any]] = {}
        for j, joint in enumerate(configuration.joints):
            commanded = (configuration["command_joints"] or configuration.joints)[j]
            for kind, field in FIELDS.items():
                if kind in configuration["state_interfaces"]:
                    states[f"{joint}/{kind}"] = self._vector(f"measured_{field}")[j:]
                if kind in configuration["command_interfaces"]:
                    commands[f"{commanded}/{kind}"] = self._vector(
                        "output" if configuration.by_velocity else field
                    )[j:]
        inputs = []
        if "velocity" not in configuration["state_interfaces"]:
            inputs.append((self._vector("v"), self._vector("measured_v")))
        if configuration.scaling_state:
            states[configuration.scaling_state] = self._field("scaling")
        else:
            inputs.append((self.factor, self._field("scaling")))
        if name := configuration["speed_scaling.command_interface"]:
            commands[name] = self.factor
        self._arena.note_copies("inputs", inputs)
        self._arena.note("states", *map(self._arena.offset, states.values()))
        self._arena.note("commands", *map(self._arena.offset, commands.values()))
        return list(states), list(commands)

    def _ring(self, points: int) -> Ring:
        sources = {name: self._field(name) for name in _NUMBERS}
        sources |= {name: self._vector(name)[None] for name in (*_VECTORS, *self._own)}
        sources["risk"] = self._field("risk")[:, : max(points, 1)]
        dtype = [(name, source.dtype, source.shape[1:]) for name, source in sources.items()]
        ring = Ring(self._arena, "snapshots", dtype, _SNAPSHOTS)
        self._arena.note_copies(
            "snapshot", [(source, ring.slots[name][:1]) for name, source in sources.items()]
        )
        return ring


def _member(record: NDArray[Any], name: str) -> NDArray[Any]:
    return record[name]


def _gains(configuration: Configuration) -> NDArray[np.float64]:
    """A row of Joints::Gains for each joint."""

    def gain(name: str) -> NDArray[np.float64]:
        return configuration.per_joint("gains.{}." + name)

    closed = 0.0 if configuration["open_loop_control"] else 1.0
    return np.column_stack(
        [
            gain("ff_velocity_scale") if closed else np.ones(len(configuration.joints)),
            *(closed * gain(name) for name in "pid"),
            np.maximum(gain("i_clamp_min"), -gain("i_clamp")),
            np.minimum(gain("i_clamp_max"), gain("i_clamp")),
            gain("u_clamp_min"),
            gain("u_clamp_max"),
        ]
    )
