"""controller_manager, and the nodes that Universal Robots' driver needs if the description names it."""

from pathlib import Path
from xml.etree.ElementTree import parse

from ament_index_python import get_package_prefix
from launch.actions import ExecuteProcess, IncludeLaunchDescription, OpaqueFunction, Shutdown
from launch_ros.actions import Node

from launch import LaunchDescription

STATUS = ["io_and_status_controller", "speed_scaling_state_broadcaster"]


def makers_nodes(context):
    folder = Path(context.launch_configurations["cell_files"])
    hardware = parse(folder / "robot.urdf").find("ros2_control/hardware")
    if not hardware.findtext("plugin").startswith("ur_robot_driver/"):
        return []
    given = {param.get("name"): param.text for param in hardware.findall("param")}
    address = {"robot_ip": given["robot_ip"]}
    headless = {"headless_mode": given["headless_mode"].lower() == "true"}

    def node(executable, name, *parameters, **options):
        options |= {"name": name, "parameters": list(parameters), "output": "screen"}
        return Node(package="ur_robot_driver", executable=executable, **options)

    def unless_started(event, context):
        failed = event.returncode and not context.is_shutdown
        return Shutdown(reason="the UR driver's status controllers did not start") if failed else None

    spawner = [*STATUS, "--param-file", str(folder / "controllers.yaml"), "--service-call-timeout=600"]
    # Spawners share a lock in ROS_HOME, and this one would give up on it while a law compiles.
    options = {"additional_env": {"ROS_HOME": str(folder)}, "on_exit": unless_started}
    stopper = [
        Path(get_package_prefix("sidestep"), "lib/sidestep/python"),
        "-m",
        "sidestep_bringup.ros.ur_stopper",
    ]
    return [
        Node(package="controller_manager", executable="spawner", arguments=spawner, **options),
        ExecuteProcess(
            cmd=[*map(str, stopper)], name="controller_stopper", output="screen", on_exit=Shutdown()
        ),
        node("dashboard_client", "dashboard_client", address),
        node("robot_state_helper", "ur_robot_state_helper", headless, address),
    ]


def generate_launch_description():
    manager = IncludeLaunchDescription(str(Path(__file__).with_name("mock.launch.py")))
    return LaunchDescription([manager, OpaqueFunction(function=makers_nodes)])
