"""A controller's parameters, checked as a whole."""

import math
import re
from collections.abc import Collection, Mapping
from typing import Any

import numpy as np

from sidestep_controllers.interface.loading import Law, load_law
from sidestep_controllers.sidecar.settings import (
    GAINS,
    JOINT_SETTINGS,
    SETTINGS,
    Setting,
    for_joints,
    is_ours,
)
from sidestep_description import InputError
from sidestep_description.common import Array, suggest

_MOTIONS = [{"position"}, {"position", "velocity"}, {"position", "velocity", "acceleration"}]
_WITH_EFFORT = {"position", "velocity", "effort"}
_STATES, _COMMANDS = [*_MOTIONS, _WITH_EFFORT], [*_MOTIONS, {"velocity"}, {"effort"}]
_START = "starts."
_TOPIC = re.compile(r"(~?/)?[A-Za-z_]\w*(/[A-Za-z_]\w*)*", re.ASCII)


class Configuration:
    """`given` is what the user has set, and `extra` declares the settings of the obstacle input.

    An unknown name is refused, unless it is among `common`: those that were set for every node.
    """

    def __init__(
        self,
        given: Mapping[str, Any],
        extra: Mapping[str, Setting],
        common: Collection[str] = (),
        before: "Configuration | None" = None,
    ) -> None:
        self.given = {name: value for name, value in given.items() if is_ours(name)}
        self._extra, self._common = extra, common
        self._values = self._checked(SETTINGS)
        self.joints: list[str] = self["joints"]
        if not self.joints:
            raise InputError("parameter joints is empty; list the joints to control")
        self.by_velocity = self["command_interfaces"] == ["velocity"]
        self.settings = SETTINGS | for_joints(JOINT_SETTINGS, self.joints) | dict(extra)
        gains = for_joints(GAINS, self.joints)
        self.settings |= gains
        self._values = self._checked(self.settings)
        self.law: Law = before.law if before else load_law(self["law"], self.given.get("compiled"))
        self._check_interfaces()
        self._check_topics()
        self.starts = {n.removeprefix(_START): self._start(n) for n in self.given if n.startswith(_START)}

        declared = self.law.parameters.model_fields
        for name in declared.keys() & {name.partition(".")[0] for name in self.settings}:
            raise InputError(
                f"{self.law.path} declares '{name}', which is the controller's; choose another name"
            )
        unknown = {n for n in self.given if not n.startswith(_START)} - self.settings.keys() - declared.keys()
        idle = unknown | (set() if self.by_velocity else gains.keys() & self.given.keys())
        self.notes = [f"these parameters have no effect here: {', '.join(sorted(idle))}"] if idle else []
        for name in sorted(unknown.difference(common)):
            hint = suggest(name, [*self.settings, *declared])
            raise InputError(
                f"neither the controller nor the law {self.law.name} has a parameter '{name}'; {hint}"
            )
        values = {name: self._law_value(name) for name in declared if name in self.given}
        self._from_files: dict[str, Any] = (
            before._from_files if before else self.law.parameters.from_files(values)
        )
        self.law_parameters = self.law.check(values, self._from_files)
        self.law_record = self.law_parameters.record(len(self.joints))

    def __getitem__(self, name: str) -> Any:
        return self._values[name]

    def value(self, name: str) -> Any:
        """What is in force, be it a setting or a law's parameter."""
        if name == "compiled":
            return self.law.compiled
        return self[name] if name in self.settings else getattr(self.law_parameters, name)

    def per_joint(self, pattern: str) -> Array:
        return np.array([self[pattern.format(joint)] for joint in self.joints])

    @property
    def scaling_state(self) -> str:
        return str(self["speed_scaling.state_interface"] or self["speed_scaling_interface_name"])

    @property
    def from_command(self) -> bool:
        return bool(self["interpolate_from_desired_state"] or self["open_loop_control"])

    def is_live(self, name: str) -> bool:
        if name in self.settings:
            return self.settings[name].live
        field = self.law.parameters.model_fields.get(name)
        return field is None or field.annotation is not str

    def changed(self, changes: Mapping[str, Any]) -> "Configuration":
        """This with `changes`, of which None restores a default. No file is read again."""
        given = {name: value for name, value in (self.given | dict(changes)).items() if value is not None}
        return Configuration(given, self._extra, self._common, self)

    def _checked(self, settings: Mapping[str, Setting]) -> dict[str, Any]:
        return {name: one.check(name, self.given.get(name, one.default)) for name, one in settings.items()}

    def _start(self, name: str) -> Array:
        value = self.given[name]
        numbers = isinstance(value, list) and all(type(number) in (int, float) for number in value)
        if not (numbers and len(value) == len(self.joints) and np.isfinite(value).all()):
            raise InputError(
                f"parameter {name} is {value!r}; give a position for each of the {len(self.joints)} joints"
            )
        return np.array(value, float)

    def _law_value(self, name: str) -> Any:
        """ROS has no null, and no empty list in a file: `none` stands for either, and NaN for null."""
        value, field = self.given[name], self.law.parameters.model_fields[name]
        if isinstance(field.default, list) and value == "none":
            return []
        unset = value == "none" or (isinstance(value, float) and math.isnan(value))
        return None if unset and field.annotation == float | None else value

    def _check_topics(self) -> None:
        for name in ("position_topics", "velocity_topics"):
            for topic in self[name]:
                if not _TOPIC.fullmatch(topic):
                    raise InputError(f"parameter {name} has '{topic}', which is not a topic's name")
        for topic in set(self["position_topics"]) & set(self["velocity_topics"]):
            raise InputError(f"parameters position_topics and velocity_topics both have '{topic}'")

    def _check_interfaces(self) -> None:
        for name, supported in (("command_interfaces", _COMMANDS), ("state_interfaces", _STATES)):
            if set(self[name]) not in supported:
                raise InputError(f"parameter {name} is {self[name]}; supported: {SETTINGS[name].meaning}")
        by_effort = self["command_interfaces"] == ["effort"]
        if by_effort != self.law.by_effort:
            gives = "torques, so it must be [effort]" if self.law.by_effort else "no torques"
            raise InputError(
                f"parameter command_interfaces is {self['command_interfaces']}, "
                f"but the law {self.law.name} gives {gives}"
            )
        if by_effort and set(self["state_interfaces"]) != _WITH_EFFORT:
            raise InputError(
                "parameter state_interfaces must be position, velocity and effort, as torque is commanded"
            )
        if self["interactive_marker"] and not self.law.tool_goals:
            raise InputError(
                f"parameter interactive_marker is true, but the law {self.law.name} takes no tool goals"
            )
        if self.by_velocity and "velocity" not in self["state_interfaces"]:
            raise InputError("parameter state_interfaces must have velocity, as only velocity is commanded")
        if self["command_joints"] and len(self["command_joints"]) != len(self.joints):
            raise InputError(
                f"parameter command_joints is {self['command_joints']}; a law moves all its joints, so give "
                f"{len(self.joints)} names or none"
            )
        if self["speed_scaling_interface_name"] not in ("", self.scaling_state):
            raise InputError(
                "parameters speed_scaling_interface_name and speed_scaling.state_interface differ"
            )
        for joint in self.joints if self["constraints.decelerate_on_cancel"] else ():
            if not self[name := f"constraints.{joint}.max_deceleration_on_cancel"]:
                raise InputError(f"parameter {name} is 0; with decelerate_on_cancel it must be above 0")
