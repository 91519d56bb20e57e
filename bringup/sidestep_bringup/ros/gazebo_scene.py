"""The node /simulation beside Gazebo: python -m sidestep_bringup.ros.gazebo_scene CELL_FILES"""

import json
import signal
import sys
import threading
from pathlib import Path

import rclpy
from rclpy.executors import SingleThreadedExecutor
from rclpy.signals import SignalHandlerOptions

from sidestep_bringup.gazebo import NAME
from sidestep_bringup.ros.hardware import simulated_scenario
from sidestep_bringup.run.sensing import build_world
from sidestep_description.loading import robot_from_urdf
from sidestep_hardware.ros.gazebo import GazeboScene

_TICK = 0.01  # s


def main(folder: Path) -> None:
    ending = threading.Event()
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, lambda *_: ending.set())
    given = json.loads((folder / "simulation.json").read_text())
    robot = robot_from_urdf((folder / "robot.urdf").read_text(), tool=given["tool"], joints=given["joints"])
    rclpy.init(args=[], signal_handler_options=SignalHandlerOptions.NO)
    node = rclpy.create_node("simulation", start_parameter_services=False)
    scene = GazeboScene(node, robot, build_world(simulated_scenario(given)), f"/world/{NAME}/set_pose")
    executor = SingleThreadedExecutor()
    executor.add_node(node)
    while not ending.wait(_TICK):
        scene.tick(executor)
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # the launch sends it a second time
    node.destroy_node()
    rclpy.shutdown()


if __name__ == "__main__":
    main(Path(sys.argv[1]))
