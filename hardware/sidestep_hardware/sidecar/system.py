"""One <ros2_control> tag of a URDF, checked against the driver that it names."""

from collections.abc import Mapping
from typing import Any
from xml.etree.ElementTree import Element, fromstring

import numpy as np

from sidestep_description.common import Array, InputError
from sidestep_hardware.driver import Arm, Driver, JointState
from sidestep_hardware.sidecar.guard import Guard
from sidestep_hardware.sidecar.settings import BUNDLED, find_driver, typed_settings


class System:
    """Raises InputError for whatever is wrong with the tag. Nothing connects until `connect`."""

    def __init__(self, urdf: str, name: str, rate: float, bundled: Mapping[str, str] = BUNDLED) -> None:
        tag = next(tag for tag in fromstring(urdf).findall("ros2_control") if tag.get("name") == name)
        given = {param.get("name", ""): (param.text or "").strip() for param in tag.findall("hardware/param")}
        given.pop("python", None)  # the plugin's own
        prefix = given.pop("tf_prefix", "")
        self.driver = find_driver(given.pop("driver", ""), bundled)
        self.arm = Arm(tuple(joint.get("name", "") for joint in tag.findall("joint")), 1 / rate, urdf)
        own, guard = typed_settings(given, self.driver.__init__, Guard.__init__)
        self._settings: dict[str, Any] = own
        self.guard = Guard(self.arm.joints, self.driver.real_time, **guard)

        positions, velocities, efforts = (
            [f"{joint}/{kind}" for joint in self.arm.joints] for kind in ("position", "velocity", "effort")
        )
        efforts = efforts if self.driver.efforts else []
        offered = [*positions, *velocities, *efforts, *(prefix + signal for signal in self.driver.signals)]
        self.states = _interfaces(tag, "state", offered, positions)
        by_effort = len(_interfaces(tag, "command", positions + efforts, positions)) > len(positions)
        self.commands = positions + efforts * by_effort  # torques are for all the joints, or none
        _interfaces(tag, "command", self.commands, self.commands)
        self._order = np.array([offered.index(name) for name in self.states])

    def connect(self) -> Driver:
        return self.driver(self.arm, **self._settings)  # type: ignore[call-arg]

    def values(self, state: JointState) -> Array:
        """A value for each of `states`."""
        signals = [state.signals[name] for name in self.driver.signals]
        efforts = np.asarray(state.effort if self.driver.efforts else [], float)
        return np.asarray(np.concatenate([state.position, state.velocity, efforts, signals])[self._order])


def _interfaces(tag: Element, kind: str, offered: list[str], needed: list[str]) -> list[str]:
    wanted = [
        f"{part.get('name')}/{one.get('name')}" for part in tag for one in part.findall(f"{kind}_interface")
    ]
    if unknown := [name for name in wanted if name not in offered]:
        raise InputError(
            f"the URDF wants the {kind} interfaces {', '.join(unknown)}, but the driver offers "
            f"{', '.join(offered)}. If the names differ by a prefix, set the parameter tf_prefix"
        )
    if missing := [name for name in needed if name not in wanted] or ([] if needed else ["of any joint"]):
        raise InputError(f"the <ros2_control> tag lacks the {kind} interfaces {', '.join(missing)}")
    return wanted
