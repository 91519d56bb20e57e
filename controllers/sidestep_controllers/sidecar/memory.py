"""The memory that the sidecar shares with StepHost (controllers/core/sidestep/step_host.hpp)."""

import functools
import threading
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from sidestep_controllers.compiler import RUNTIME
from sidestep_controllers.interface.state import signals
from sidestep_controllers.sidecar.configuration import Configuration
from sidestep_controllers.sidecar.law_process import Mailbox
from sidestep_controllers.sidecar.streams import STREAM_FIELDS, lay_out_streams
from sidestep_controllers.step.model import new_cycle, write_spheres
from sidestep_controllers.step.records import CLOUD, CYCLE, LAW, PLAN, TUNING
from sidestep_controllers.step.safety.solids import write_solids
from sidestep_controllers.step.status import Reason
from sidestep_controllers.step.thresholds import AT_REST
from sidestep_controllers.step.velocity_pid import write_gains
from sidestep_description import Robot
from sidestep_description.common import Arena, Ring, TripleBuffer, Word
from sidestep_description.geometry import Solid
from sidestep_description.kinematics.compiled import new_record

_SNAPSHOTS = 2048
_HOSTS_FIELDS = (
    *("t", "elapsed", "answered", "fault", "failed", "progress.serial", "output", "effort", "torque.resting"),
    *("command.q", "command.v", "command.a", "measured.q", "measured.v", "count", "blind", "scaling"),
    *STREAM_FIELDS,
    *(f"handover.{name}" for name in ("held", "last_t", "last_q", "last_v")),
)
# A snapshot is these fields of one cycle, under the same names, and the law's signals.
_NUMBERS = (
    *("t", "elapsed", "scaling", "fault", "reason", "culprit", "error", "mode", "accepted.late_answers"),
    *("progress.serial", "progress.outcome", "progress.verdict", "progress.clock", "progress.overtime"),
    *("progress.late", "blind", "time_scaling.rate", "near.clearance", "accepted.answer.repulsion"),
    *("shield.place", "shield.protective_distance", "shield.reaction"),
)
_GOAL = tuple(f"goal.{name}" for name in ("end", "end_rotation", "distance", "angle", "speed", "turn_speed"))
_VECTORS = tuple(f"{motion}.{name}" for motion in ("measured", "command", "reference") for name in "qva")
# The field behind each kind of hardware interface.
MEASURED = {
    "position": "measured.q",
    "velocity": "measured.v",
    "acceleration": "measured.a",
    "effort": "measured_effort",
}
COMMANDED = {
    "position": "command.q",
    "velocity": "command.v",
    "acceleration": "command.a",
    "effort": "effort",
}


class Memory:
    """Lays the memory out, and names the hardware interfaces whose values the host copies in and out.

    `robot` need not have its collision spheres yet, if `carry` brings them before the first step.
    `read` are the joints whose positions it wants besides.
    """

    def __init__(
        self,
        descriptor: int,
        robot: Robot,
        configuration: Configuration,
        period: float,
        read: Sequence[str] = (),
    ) -> None:
        arena, self._joints = Arena(descriptor), len(robot.joints)
        self.descriptor = descriptor
        self._arena, self._cycle = arena, arena.array("cycle", CYCLE)
        self._cycle[0] = new_cycle(robot, period, configuration.law.by_effort)
        self.cycle = self._cycle.view(np.recarray)[0]  # the host's: only for a glance
        self.parameters = TripleBuffer(arena, "parameters", configuration.law.parameters.dtype())
        self.plans, self.clouds = TripleBuffer(arena, "plan", PLAN), TripleBuffer(arena, "cloud", CLOUD)
        self.heartbeat, self.epoch = (Word(arena.array(name, "u8")) for name in ("heartbeat", "epoch"))
        self._tuning, self._own = TripleBuffer(arena, "tuning", TUNING), arena.array("law", LAW)
        self._tuned, self._tuning_lock = new_record(TUNING), threading.Lock()  # the whole of each draft
        self._scene: Sequence[Solid] | None = ()
        self._scene_lock = threading.Lock()
        self.runtime = arena.array("runtime", RUNTIME).view(np.recarray)[0]
        self.factor = arena.array("factor", "f8")
        self.factor[0] = configuration["speed_scaling.initial_scaling_factor"]
        arena.array("at_rest", "f8")[0] = AT_REST
        self._moving_ends = lay_out_streams(arena, configuration)
        self.states, self.commands = self._bind(configuration, read)
        self.signals = signals(configuration.law.state, self._joints)
        self.snapshots = self._ring(configuration)

        self.mailbox = None
        if not configuration.law.compiled:
            patience = configuration["answer_timeout"] or 0.6 * period
            self.mailbox = Mailbox(
                arena, self._cycle, self._own, configuration.law.parameters.dtype(), patience
            )
        for name in _HOSTS_FIELDS:
            arena.note_place(name, self._field(name))
        plan_fields: Any = PLAN.fields
        for name, number in {
            "joints": self._joints,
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
        with self._scene_lock:
            self._law_record = configuration.law_record
            self._publish_parameters()
        resume = configuration["set_last_command_interface_value_as_state_on_activation"]
        self._moving_ends.exchange(int(configuration["allow_nonzero_velocity_at_trajectory_end"]))
        with self._tuning_lock:
            self._tuned.path_tolerance[: self._joints] = configuration.per_joint("constraints.{}.trajectory")
            self._tuned.activation_gap = configuration["activation_gap"] if resume else 0.0
            if configuration.by_velocity:
                write_gains(self._tuned, self._joints, _gains(configuration))
            self._publish_tuning()

    def carry(self, loaded: Robot) -> None:
        """Hand over the spheres of the arm with its loads. Any thread may, while another tunes."""
        with self._tuning_lock:
            write_spheres(self._tuned, loaded, self._tuned.loading + 1, self._joints)
            self._publish_tuning()

    def surround(self, scene: Sequence[Solid] | None) -> None:
        """Hand over a planning scene's solids. Any thread may, likewise."""
        with self._scene_lock:
            self._scene = scene
            self._publish_parameters()

    def _publish_parameters(self) -> None:
        draft = self.parameters.draft
        for name in draft.dtype.names:
            draft[name] = self._law_record[name]
        write_solids(draft, self._scene)
        self.parameters.publish()

    def _publish_tuning(self) -> None:
        draft = self._tuning.draft
        for name in draft.dtype.names:
            draft[name] = self._tuned[name]
        self._tuning.publish()

    def _field(self, path: str) -> NDArray[Any]:
        return functools.reduce(_member, path.split("."), self._cycle)

    def _vector(self, path: str) -> NDArray[Any]:
        return self._field(path).reshape(-1)[: self._joints]

    def _bind(self, configuration: Configuration, read: Sequence[str]) -> tuple[list[str], list[str]]:
        """The names of the state and the command interfaces."""
        states: dict[str, NDArray[Any]] = {}
        commands: dict[str, NDArray[Any]] = {}
        for j, joint in enumerate(configuration.joints):
            commanded = (configuration["command_joints"] or configuration.joints)[j]
            for kind, field in COMMANDED.items():
                if kind in configuration["state_interfaces"]:
                    states[f"{joint}/{kind}"] = self._vector(MEASURED[kind])[j:]
                if kind in configuration["command_interfaces"]:
                    commands[f"{commanded}/{kind}"] = self._vector(
                        "output" if configuration.by_velocity else field
                    )[j:]
        states |= {f"{joint}/position": self._field("others.measured")[0, j:] for j, joint in enumerate(read)}
        inputs = []
        if "velocity" not in configuration["state_interfaces"]:
            inputs.append((self._vector("command.v"), self._vector("measured.v")))
        if configuration.scaling_state:
            states[configuration.scaling_state] = self._field("scaling")
        else:
            inputs.append((self.factor, self._field("scaling")))
        if name := configuration["safety_mode_interface"]:
            states[name] = self._field("safety_mode")
        if name := configuration["speed_scaling.command_interface"]:
            commands[name] = self.factor
        self._arena.note_copies("inputs", inputs)
        self._arena.note("states", *map(self._arena.offset, states.values()))
        self._arena.note("commands", *map(self._arena.offset, commands.values()))
        return list(states), list(commands)

    def _ring(self, configuration: Configuration) -> Ring:
        """Only what this controller can report is copied, as each field costs the loop a cache line."""
        law = configuration.law
        numbers = (*_NUMBERS, *_GOAL * law.tool_goals, *("torque.wrench",) * law.by_effort)
        vectors = (*_VECTORS, *("effort",) * law.by_effort, *("output",) * configuration.by_velocity)
        vectors += ("measured_effort",) * ("effort" in configuration["state_interfaces"])
        sources = {name: self._field(name) for name in numbers}
        sources |= {name: self._vector(name)[None] for name in vectors}
        sources["risk"] = self._field("accepted.answer.risk")
        sources |= {f"signal.{name}": self._own["state"][:, at] for name, (at, _) in self.signals.items()}
        dtype = [(name, source.dtype, source.shape[1:]) for name, source in sources.items()]
        ring = Ring(self._arena, "snapshots", dtype, _SNAPSHOTS)
        self._arena.note_copies(
            "snapshot", [(source, ring.slots[name][:1]) for name, source in sources.items()]
        )
        return ring


def _member(record: NDArray[Any], name: str) -> NDArray[Any]:
    return record[name]


def _gains(configuration: Configuration) -> dict[str, Any]:
    def gain(name: str) -> NDArray[np.float64]:
        return configuration.per_joint("gains.{}." + name)

    closed = 0.0 if configuration["open_loop_control"] else 1.0
    return {
        "feed_forward": gain("ff_velocity_scale") if closed else 1.0,
        **{name: closed * gain(name) for name in "pid"},
        "i_min": np.maximum(gain("i_clamp_min"), -gain("i_clamp")),
        "i_max": np.minimum(gain("i_clamp_max"), gain("i_clamp")),
        "u_min": gain("u_clamp_min"),
        "u_max": gain("u_clamp_max"),
    }
