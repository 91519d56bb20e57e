"""What `hardware:=gazebo` adds to the description and to the cell's files."""

import json
from collections.abc import Mapping
from pathlib import Path
from typing import Any
from xml.etree.ElementTree import Element, SubElement, tostring

from sidestep_bringup.gazebo import NAME, WORLDS, GazeboWorld, gazebo_arm, positive
from sidestep_bringup.ros.description import add_system
from sidestep_bringup.ros.hardware import absolute, simulated_scenario
from sidestep_bringup.run.sensing import build_world
from sidestep_bringup.scenario import Drive, Scenario
from sidestep_description import InputError, Robot
from sidestep_description.model import parse_urdf
from sidestep_hardware.simulation import World

SLOW_CLOCK = ("/clock", "/simulation/clock")  # all 500 ticks a second would cost more than the vision
IDEAL_TOPIC = "/simulation/points"


def with_bundled_world(arguments: Mapping[str, str]) -> Mapping[str, str]:
    """In Gazebo, a bundled arm with no scenario stands in its battery cell."""
    if arguments["hardware"] == "gazebo" and not arguments["scenario"]:
        for world in WORLDS.glob("*.yaml"):
            if world.stem == arguments["robot"]:
                return {**arguments, "scenario": str(world)}
    return arguments


def by_colour(arguments: Mapping[str, str]) -> bool:
    """Whether the simulated cameras look for the green ball, in place of all that is not the arm."""
    offered = ("urdf", "green") if arguments["hardware"] == "gazebo" else ("urdf",)
    if (chosen := arguments.get("filter", "urdf")) not in offered:
        raise InputError(f"filter is '{chosen}'; {arguments['hardware']} offers {' or '.join(offered)}")
    return chosen == "green"


def check_playable(scenario: Scenario) -> None:
    unfit = [f"'{key}'" for key in ("recording", "workpieces", "pushes") if getattr(scenario, key)]
    unfit += ["'sensing: rays'"] * (scenario.sensing == "rays")
    unfit += ["'drive'"] * (scenario.drive != Drive())
    for what in unfit:
        raise InputError(f"Gazebo cannot play a scenario's {what}; leave it out, or use the simulator")


def add_gazebo(urdf: Element, start: Mapping[str, float], arguments: Mapping[str, str]) -> None:
    system = add_system(urdf, start, "gz_ros2_control/GazeboSimSystem", {})
    for joint in parse_urdf(tostring(urdf, encoding="unicode")).joints.values():
        if joint.moves and joint.name not in start and joint.leader in start:  # a mimic
            mimic = SubElement(system, "joint", name=joint.name)
            state = SubElement(mimic, "state_interface", name="position")
            initial = joint.multiplier * start[joint.leader] + joint.offset
            SubElement(state, "param", name="initial_value").text = repr(initial)


def write_gazebo_files(
    folder: Path, robot: Robot, description: str, controllers: dict[str, Any], arguments: Mapping[str, str]
) -> None:
    """Write world.sdf, arm.urdf, bridge.yaml and simulation.json, and fit `controllers` to them."""
    scenario = simulated_scenario(arguments)
    check_playable(scenario)
    world, manager = build_world(scenario), controllers["controller_manager"]["ros__parameters"]
    base = GazeboWorld(
        Path(absolute(arguments["world"]) or WORLDS / "cell.sdf"), manager.get("update_rate", 100)
    )
    pace = positive(arguments["real_time_factor"], "real_time_factor", 100)
    manager["use_sim_time"] = True
    cell = {"floor": world.floor, "fixtures": world.fixtures.ravel().tolist()}
    for name, entry in manager.items():
        if isinstance(entry, dict) and entry.get("type") == "sidestep/Controller":
            own = controllers[name]["ros__parameters"]
            own |= {key: value for key, value in cell.items() if value not in (None, [])} | own
            if (world.balls or world.people) and not world.sensors and not arguments.get("cameras"):
                own["obstacles"] = {"cloud_topics": [IDEAL_TOPIC]} | own.get("obstacles", {})
    simulation = {
        "scenario": absolute(arguments["scenario"]),
        "tool": robot.tool,
        "joints": robot.joint_names,
    }
    files = {
        "world.sdf": base.filled(world, folder / "arm.urdf", arguments["render_engine"], pace),
        "arm.urdf": gazebo_arm(robot, description, folder / "controllers.yaml", base.timing.gain),
        "bridge.yaml": json.dumps(_bridges(world), indent=2),
        "simulation.json": json.dumps(simulation),
    }
    for name, text in files.items():
        (folder / name).write_text(text, encoding="utf-8")


def _bridges(world: World) -> list[dict[str, Any]]:
    """Depth comes to the node /simulation, which passes it on. Colour is rendered only if it is wanted."""
    found = [_bridge(f"/world/{NAME}/clock", "/clock", "rosgraph_msgs/msg/Clock", "Clock")]
    for k in range(1, len(world.balls) + 1):
        pose = "geometry_msgs/msg/PoseStamped"
        found.append(_bridge(f"/model/ball_{k}/pose", f"/gazebo/ball_{k}/pose", pose, "Pose"))
    for name in (sensor.camera.name for sensor in world.sensors):
        image = "sensor_msgs/msg/Image"
        found.append(_bridge(f"/{name}/depth_image", f"/gazebo/{name}/depth", image, "Image"))
        found.append(_bridge(f"/{name}/image", f"/{name}/color/image_raw", image, "Image") | {"lazy": True})
    return found


def _bridge(gz_topic: str, ros_topic: str, ros_type: str, gz_type: str) -> dict[str, Any]:
    return {
        "gz_topic_name": gz_topic,
        "ros_topic_name": ros_topic,
        "gz_type_name": f"gz.msgs.{gz_type}",
        "ros_type_name": ros_type,
        "direction": "GZ_TO_ROS",
    }
