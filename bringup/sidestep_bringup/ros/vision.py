"""`ros2 run sidestep vision`: one camera's node."""

import signal
import sys
import threading
from pathlib import Path

import cv2
import rclpy
from rclpy.exceptions import NameValidationException
from rclpy.executors import SingleThreadedExecutor
from rclpy.signals import SignalHandlerOptions

from sidestep_bringup.recordings import read_pose
from sidestep_description import InputError
from sidestep_vision.ros.node import VisionNode
from sidestep_vision.ros.parameters import read_options


def main() -> None:
    """Whichever thread fails ends the process: a silent node stops the arm."""
    ending = threading.Event()
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, lambda *_: ending.set())
    cv2.setNumThreads(1)  # its pool costs more than it saves on images this small
    rclpy.init(signal_handler_options=SignalHandlerOptions.NO)
    node = rclpy.create_node("vision", automatically_declare_parameters_from_overrides=True)
    try:
        options = read_options(node)
        mount = read_pose(Path(options.camera_pose).expanduser()) if options.camera_pose else None
        vision = VisionNode(node, options, mount)
    except (InputError, NameValidationException) as error:
        print(error, file=sys.stderr)
        sys.exit(2)
    worker = threading.Thread(target=vision.work, args=(lambda: not ending.is_set(),), daemon=True)
    worker.start()
    executor = SingleThreadedExecutor()
    executor.add_node(node)
    while worker.is_alive() and not ending.is_set():
        executor.spin_once(0.25)
    status = 0 if ending.is_set() else 1
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # a launch sends it a second time
    worker.join(2)
    sys.exit(status)


if __name__ == "__main__":
    main()
