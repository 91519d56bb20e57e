"""The files that cell.launch.py needs, for any arm. It runs this in the sidecars' interpreter.

python -m sidestep_bringup.ros.cell_files FOLDER ARGUMENTS_AS_JSON
"""

import json
import re
import sys
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import yaml
from ament_index_python import get_package_share_path

from sidestep_bringup.ros.cameras import Cameras, load_cameras, nodes, simulated_cameras, watch_with
from sidestep_bringup.ros.description import Hardware, add_mock, describe
from sidestep_bringup.ros.gazebo import (
    SLOW_CLOCK,
    add_gazebo,
    by_colour,
    with_bundled_world,
    write_gazebo_files,
)
from sidestep_bringup.ros.hardware import (
    absolute,
    add_mujoco,
    add_real,
    fit_to_hardware,
    pairs,
    simulated_scenario,
    takes_torques,
)
from sidestep_bringup.scenario import joint_vector, with_starts
from sidestep_controllers import load_law
from sidestep_controllers.build import shared_object
from sidestep_description import InputError, Robot, load_robot
from sidestep_description.common import parse_yaml, read_text, read_yaml, suggest

# launch/hardware/NAME.launch.py starts the processes of each.
HARDWARE: dict[str, Hardware] = {
    "mock": add_mock,
    "mujoco": add_mujoco,
    "gazebo": add_gazebo,
    "real": add_real,
}
_BUNDLED = "config/controllers.yaml"
_WITH_CAMERAS = ("mujoco", "gazebo")
_OBSTACLE_TOPICS = ("depth_topics", "cloud_topics")
_ALSO_FOR_XACRO = ("tf_prefix", "kinematics_file")
_FOR_RQT = "sidestep/JointTrajectoryController"
_TRAJECTORY_CONTROLLERS = ("sidestep/Controller", "joint_trajectory_controller/JointTrajectoryController")


def write_cell_files(folder: Path, arguments: Mapping[str, str]) -> dict[str, Any]:
    """Write robot.urdf, controllers.yaml and cell.rviz. Returns the controllers and the cameras' nodes."""
    if (hardware := arguments["hardware"]) not in HARDWARE:
        raise InputError(f"there is no hardware '{hardware}'; {suggest(hardware, HARDWARE)}")
    source = arguments["robot"]
    xacro = pairs(arguments, "xacro_arguments")
    shared = {name: arguments[name] or xacro.get(name, "") for name in _ALSO_FOR_XACRO}
    shared["kinematics_file"] = absolute(shared["kinematics_file"])
    arguments = with_bundled_world({**arguments, **shared})
    if not source.endswith(".urdf"):
        xacro |= {name: value for name, value in shared.items() if value}
    robot = load_robot(source, tool=arguments["tool"] or None, arguments=xacro)
    urdf = describe(
        robot, Path(absolute(source)).parent, HARDWARE[hardware], _start(robot, arguments), arguments
    )
    controllers = read_yaml(Path(arguments["controllers"]))
    cell = _cameras(robot, arguments)
    try:
        aliased = _unalias(controllers)
        active, standby = _fit(controllers, robot, cell, urdf, arguments)
        active = _rename(controllers, active, arguments.get("controller_name") or active)
        fit_to_hardware(controllers, [active, *standby], urdf, arguments)
        _set_shield(controllers, [active, *standby], arguments)
        _plan_loading(controllers, active, standby)
        if hardware == "gazebo":
            write_gazebo_files(folder, robot, urdf, controllers, arguments)
        if aliased and arguments["law"].endswith(".py"):
            aliased.append(controllers["controller_manager"]["ros__parameters"][active])
        for entry in aliased:
            entry["type"] = _FOR_RQT
    except (KeyError, TypeError, AttributeError):
        raise InputError(
            f"{arguments['controllers']} is not laid out as sidestep's controllers.yaml is"
        ) from None
    view = read_text(Path(arguments["rviz_config"]), 1_000_000)

    (folder / "robot.urdf").write_text(urdf)
    (folder / "controllers.yaml").write_text(yaml.dump(controllers, Dumper=_Unaliased))
    view = view.replace("Fixed Frame: world", f"Fixed Frame: {robot.root}")
    if controllers[active]["ros__parameters"].get("interactive_marker"):
        view = view.replace("/compliant/handle", f"/{active}/handle")
    own = f"/{active}/markers"
    (folder / "cell.rviz").write_text(view if own in view else view.replace("/my_law/markers", own))
    local = [node for name in cell.local for node in nodes(cell, name, arguments["tool"])] if cell else []
    for node in local if hardware == "gazebo" else ():
        node["remappings"] = [*node.get("remappings", []), SLOW_CLOCK]
    return {"active": active, "standby": standby, "cameras": local}


def _cameras(robot: Robot, arguments: Mapping[str, str]) -> Cameras | None:
    """Those of the file. With none, a simulator's own, unless the obstacles come from other topics."""
    if path := arguments.get("cameras"):
        return None if path == "none" else load_cameras(Path(path).expanduser(), robot)
    if arguments["hardware"] in _WITH_CAMERAS and not (
        arguments["depth_topics"] or arguments["cloud_topics"]
    ):
        return simulated_cameras(simulated_scenario(arguments), by_colour(arguments))
    return None


class _Unaliased(yaml.SafeDumper):
    def ignore_aliases(self, data: Any) -> bool:
        return True  # ROS cannot read them


def _words(text: str) -> list[str]:
    return re.findall(r"[^\s,\[\]'\"]+", text)


def _start(robot: Robot, arguments: Mapping[str, str]) -> list[float]:
    lower, upper = np.transpose([(joint.lower, joint.upper) for joint in robot.joints])
    if arguments["scenario"] and not arguments["start"]:
        scenario = simulated_scenario(arguments)
        if scenario.start and absolute(scenario.robot) == absolute(arguments["robot"]):
            return [float(q) for q in joint_vector(with_starts(robot, scenario), scenario.start, "start")]
    if not arguments["start"] or arguments["start"] in robot.starts:
        named = robot.starts.get(arguments["start"] or "home", np.zeros(len(lower)))
        return [float(q) for q in np.clip(named, lower, upper)]
    try:
        start = [float(word) for word in _words(arguments["start"])]
    except ValueError:
        start = []
    if len(start) != len(lower) or not np.all((lower <= start) & (start <= upper) & np.isfinite(start)):
        raise InputError(
            f"start is '{arguments['start']}'; give a number within its limits for each of "
            f"{', '.join(robot.joint_names)}" + "".join(f", or '{name}'" for name in robot.starts)
        )
    return start


def controller_name(law: str) -> str:
    """Of the launch argument `law`."""
    return re.sub(r"\W|^(?=\d)", "_", Path(law).stem, flags=re.ASCII) if law.endswith(".py") else law


def _unalias(controllers: dict[str, Any]) -> list[dict[str, Any]]:
    """Give our controllers one type. Returns the entries of those that had its other name."""
    entries = controllers["controller_manager"]["ros__parameters"].values()
    aliased = [entry for entry in entries if isinstance(entry, dict) and entry.get("type") == _FOR_RQT]
    for entry in aliased:
        entry["type"] = _TRAJECTORY_CONTROLLERS[0]
    return aliased


def _rename(controllers: dict[str, Any], old: str, new: str) -> str:
    manager = controllers["controller_manager"]["ros__parameters"]
    if new != old and (
        new in manager or new in controllers or not re.fullmatch(r"[A-Za-z]\w*", new, re.ASCII)
    ):
        raise InputError(
            f"controller_name is '{new}'; give a ROS name that the controllers file does not have"
        )
    manager[new], controllers[new] = manager.pop(old), controllers.pop(old)
    return new


def _fit(
    controllers: dict[str, Any], robot: Robot, cell: Cameras | None, urdf: str, arguments: Mapping[str, str]
) -> tuple[str, list[str]]:
    """Give each trajectory controller this arm's joints and the obstacle topics; add one for a law's file."""
    manager, active = controllers["controller_manager"]["ros__parameters"], arguments["law"]
    if active.endswith(".py"):
        law = Path(active).expanduser().absolute()
        active = controller_name(active)
        manager[active] = {"type": _TRAJECTORY_CONTROLLERS[0]}
        like = "compliant" if load_law(law).by_effort else "follower"
        own = (controllers.get(active) or controllers[like])["ros__parameters"]
        controllers[active] = {"ros__parameters": own | {"law": str(law)}}
    kinds = {name: entry.get("type") for name, entry in manager.items() if isinstance(entry, dict)}
    names = [name for name, kind in kinds.items() if kind in _TRAJECTORY_CONTROLLERS]
    if active not in names:
        raise InputError(
            f"law '{active}' is neither in the controllers file nor a .py file; {suggest(active, names)}"
        )

    for name, value in pairs({"parameters": ""} | dict(arguments), "parameters").items():
        if not (found := parse_yaml(value, f"parameters: {name}")):
            raise InputError(f"parameters: {name} needs a value")
        controllers[active]["ros__parameters"][name] = found[0]

    if not takes_torques(urdf):
        names = [n for n in names if "effort" not in controllers[n]["ros__parameters"]["command_interfaces"]]
        if active not in names:
            raise InputError(
                f"the law {active} gives torques, which this hardware does not take; use hardware:=mujoco"
            )

    # A user's file may leave joints out on purpose. The bundled one would, unasked, for a UR on a rail.
    bundled = Path(arguments["controllers"]).samefile(get_package_share_path("sidestep") / _BUNDLED)
    for name in names:
        parameters = controllers[name]["ros__parameters"]
        listed, own_joints = set(parameters["joints"]), set(robot.joint_names)
        if listed - own_joints or (bundled and listed != own_joints):
            _move_to_joints(parameters, robot.joint_names)
        if arguments.get("stack") and parameters.get("law") == "task_priority":
            parameters["stack"] = absolute(arguments["stack"])
            stacked = load_law("task_priority").parameters.check({"stack": parameters["stack"]})
            stacked.record(len(parameters["joints"]))
        if kinds[name] == _TRAJECTORY_CONTROLLERS[0]:
            topics = {kind: _words(arguments[kind]) for kind in _OBSTACLE_TOPICS if arguments[kind]}
            parameters |= {"obstacles": parameters.get("obstacles", {}) | topics} if topics else {}
            parameters |= {"tool": arguments["tool"]} if arguments["tool"] else {}
            if cell:
                watch_with(cell, parameters)
    return active, [name for name in names if name != active]


def _set_shield(controllers: dict[str, Any], names: Sequence[str], arguments: Mapping[str, str]) -> None:
    """As asked, else as in the file, else on for a real arm with an obstacle input. `names[0]` is active."""
    if (asked := arguments.get("shield", "").lower()) not in ("", "true", "false"):
        raise InputError(f"shield is '{arguments['shield']}'; give true or false")
    manager = controllers["controller_manager"]["ros__parameters"]
    for name in names:
        own = controllers[name]["ros__parameters"]
        given = controllers.get("/**", {}).get("ros__parameters", {}) | own
        inputs = given.get("obstacles", {})
        watched = any(inputs.get(key) or given.get(f"obstacles.{key}") for key in _OBSTACLE_TOPICS)
        if manager[name]["type"] != _TRAJECTORY_CONTROLLERS[0] or "effort" in own["command_interfaces"]:
            if asked == "true" and name == names[0]:
                raise InputError(f"shield needs a sidestep law that gives velocities, which {name} is not")
        elif asked:
            own["shield"] = asked == "true"
        elif arguments["hardware"] == "real" and watched and "shield" not in given:
            own["shield"] = True


def _plan_loading(controllers: dict[str, Any], active: str, standby: Sequence[str]) -> None:
    """controller_manager serves nobody while it configures, so it is not to wait for a law to compile.

    The active law is compiled here if it cannot be activated until then, or may turn out not to compile.
    """
    manager = controllers["controller_manager"]["ros__parameters"]
    for name in (name for name in standby if manager[name]["type"] == _TRAJECTORY_CONTROLLERS[0]):
        controllers[name]["ros__parameters"].setdefault("configure_timeout", 0.0)
    own = controllers[active]["ros__parameters"]
    if (law := own.get("law", "")).endswith(".py") or (law and "effort" in own["command_interfaces"]):
        shared_object(load_law(law, own.get("compiled")))


def _move_to_joints(parameters: dict[str, Any], joints: Sequence[str]) -> None:
    """Each of these joints gets the tolerances of the first that the controller had."""
    constraints = parameters.get("constraints", {})
    tolerances = [constraints.pop(joint) for joint in parameters["joints"] if joint in constraints]
    constraints |= {joint: first for joint in joints for first in tolerances[:1]}
    parameters["joints"] = list(joints)


if __name__ == "__main__":
    try:
        print(json.dumps(write_cell_files(Path(sys.argv[1]), json.loads(sys.argv[2]))))
    except InputError as error:
        sys.exit(str(error))
