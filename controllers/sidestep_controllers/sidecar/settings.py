"""The controller's parameters other than the law's: those of joint_trajectory_controller, and the host's."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from sidestep_controllers.step.activation import ACTIVATION_GAP
from sidestep_description import InputError

_INF = math.inf


@dataclass(frozen=True)
class Setting:
    """One parameter. Its default gives its type; a list holds strings."""

    default: bool | float | str | list[str]
    meaning: str
    low: float = -_INF
    high: float = _INF
    choices: tuple[Any, ...] = ()
    live: bool = False  # may change while the controller is configured

    def check(self, name: str, value: Any) -> Any:
        kind: Any = type(self.default)
        if kind is float and type(value) is int:
            value = float(value)
        if type(value) is not kind or (kind is list and not all(isinstance(item, str) for item in value)):
            wanted = {bool: "true or false", float: "a number", str: "a string", list: "a list of strings"}
            raise InputError(f"parameter {name} is {value!r}; it must be {wanted[kind]}")
        if kind is float and not self.low <= value <= self.high:
            raise InputError(f"parameter {name} is {value:g}; it must be from {self.low:g} to {self.high:g}")
        if self.choices and value not in self.choices:
            supported = " or ".join(map(repr, self.choices))
            raise InputError(f"parameter {name} is {value!r}; only {supported} is supported")
        if kind is list and len(set(value)) < len(value):
            raise InputError(f"parameter {name} is {value!r}; no entry may be repeated")
        return value


def _live(default: bool | float, meaning: str, low: float = -_INF, high: float = _INF) -> Setting:
    return Setting(default, meaning, low, high, live=True)


SETTINGS = {
    "law": Setting("d_apf", "A bundled law's name, or a Python file."),
    "compiled": Setting(True, "False runs the law as plain Python. By default the law's file decides."),
    "python": Setting(
        "", "The sidecar's interpreter. By default $SIDESTEP_PYTHON, or the one found by colcon."
    ),
    "tool": Setting("", "The link at the end of the arm. By default it is found from the URDF."),
    "sidecar_timeout": Setting(
        0.5, "s. Stop when the sidecar has been silent for this long; 2 s later it is a fault.", 0.1, 60
    ),
    "configure_timeout": Setting(
        8.0,
        "s. Configuring returns after this long; loading goes on, at a low priority if this is 0.",
        0,
        3600,
    ),
    "answer_timeout": Setting(
        0.0, "s. The loop waits this long for a plain law; 0 is 60% of a period.", 0, 1
    ),
    "activation_gap": _live(
        ACTIVATION_GAP, "rad. On activation, a command further from the arm is dropped.", 0, 1
    ),
    "flight_recorder.seconds": Setting(30.0, "s that a flight record holds; 0 saves none.", 0, 300),
    "flight_recorder.folder": Setting("", "By default sidestep/flight_records in $ROS_HOME, or in ~/.ros."),
    "flight_recorder.megabytes": Setting(
        200.0, "Of all records in that folder; the oldest go first.", 1, 1e6
    ),
    "interactive_marker": Setting(False, "Offer a marker in RViz that sends the tool where it is let go."),
    "joints": Setting([], "The joints to control, in order."),
    "read_joints": Setting(
        [],
        "Joints that others command: by default all with a state; with [none], those that carry the arm.",
    ),
    "command_joints": Setting([], "Other names for the joints' command interfaces."),
    "command_interfaces": Setting([], "position [velocity [acceleration]], velocity alone, or effort alone."),
    "state_interfaces": Setting([], "position [velocity [acceleration or effort]]."),
    "interface_name": Setting(
        "",
        "What ~/commands holds. By default position, unless only velocity is commanded.",
        choices=("", "position", "velocity"),
    ),
    "position_topics": Setting([], "More topics like ~/commands, which hold positions."),
    "velocity_topics": Setting([], "Likewise, with velocities."),
    "allow_partial_joints_goal": _live(False, "A goal may leave joints out; they hold their place."),
    "allow_integration_in_goal_trajectories": _live(False, "Missing positions are integrated."),
    "allow_nonzero_velocity_at_trajectory_end": _live(False, "A goal's last point may have a velocity."),
    "interpolate_from_desired_state": Setting(False, "A goal starts from the last command, not the state."),
    "open_loop_control": Setting(False, "As interpolate_from_desired_state, and with no velocity feedback."),
    "set_last_command_interface_value_as_state_on_activation": _live(True, "Go on from the last command."),
    "interpolation_method": Setting("splines", "Between waypoints.", choices=("splines", "none")),
    "action_monitor_rate": Setting(20.0, "Hz, of feedback and status; at most 50 are sent.", 0.1, 1e6),
    "cmd_timeout": _live(0.0, "s. Give up this long after the last point; 0 never does.", 0),
    "constraints.stopped_velocity_tolerance": _live(0.01, "rad/s, at the goal.", 0),
    "constraints.goal_time": _live(0.0, "s allowed after the last point; 0 waits for ever.", 0),
    "constraints.decelerate_on_cancel": Setting(False, "Brake at max_deceleration_on_cancel."),
    "speed_scaling.initial_scaling_factor": Setting(
        1.0, "Until ~/speed_scaling_input says otherwise.", 0, 100
    ),
    "speed_scaling.state_interface": Setting("", "The hardware's scaling factor; it overrides the topic."),
    "speed_scaling.command_interface": Setting("", "Where to pass the topic's factor on to the hardware."),
    "safety_mode_interface": Setting(
        "",
        "A state that numbers safety modes as a UR does, for a stop to end the goal. A real UR's is found.",
    ),
    "speed_scaling.export": Setting(
        False, "Offer NAME/speed_scaling_factor in a chain; the broadcaster must then list its joints."
    ),
    "speed_scaling_interface_name": Setting("", "The UR driver's name for speed_scaling.state_interface."),
}

JOINT_SETTINGS = {
    "constraints.{}.trajectory": _live(0.0, "rad, along the path; 0 is unchecked.", 0),
    "constraints.{}.goal": _live(0.0, "rad, at the goal; 0 is unchecked.", 0),
    "constraints.{}.max_deceleration_on_cancel": Setting(0.0, "rad/s²; see decelerate_on_cancel.", 0),
}

# They act with velocity commands alone.
GAINS = {
    "gains.{}.ff_velocity_scale": _live(1.0, "The share of the law's velocity that is fed forward.", 0, 10),
    "gains.{}.p": _live(10.0, "1/s, on the position error.", 0, 1e6),
    "gains.{}.i": _live(0.0, "1/s², on its integral.", 0, 1e6),
    "gains.{}.d": _live(0.0, "On its rate.", 0, 1e6),
    "gains.{}.i_clamp": _live(_INF, "rad/s, the integral term's bound either way.", 0),
    "gains.{}.i_clamp_min": _live(-_INF, "rad/s, its lower bound.", high=0),
    "gains.{}.i_clamp_max": _live(_INF, "rad/s, its upper bound.", 0),
    "gains.{}.u_clamp_min": _live(-_INF, "rad/s, the lower bound of all feedback.", high=0),
    "gains.{}.u_clamp_max": _live(_INF, "rad/s, its upper bound.", 0),
    "gains.{}.antiwindup_strategy": Setting("legacy", "The integral is clamped.", choices=("legacy",)),
    "gains.{}.tracking_time_constant": Setting(0.0, "Not supported.", choices=(0.0,)),
    "gains.{}.error_deadband": Setting(0.0, "Not supported.", choices=(0.0,)),
}

# What ROS and controller_manager read from the same node, and what the UR driver's file sets for nobody.
_NOT_OURS = {
    *("use_sim_time", "start_type_description_service", "qos_overrides", "robot_description"),
    *("type", "params_file", "fallback_controllers", "node_options_args"),
    *("update_rate", "is_async", "thread_priority", "async_parameters", "state_publish_rate"),
}


def is_ours(name: str) -> bool:
    return name.partition(".")[0] not in _NOT_OURS


def for_joints(table: Mapping[str, Setting], joints: list[str]) -> dict[str, Setting]:
    return {name.format(joint): setting for joint in joints for name, setting in table.items()}
