"""The real Gazebo server, with no window, each cell in a partition of its own."""

import os
import subprocess
from contextlib import contextmanager
from pathlib import Path

import yaml
from ament_index_python import get_package_share_path
from builtin_interfaces.msg import Time
from visualization_msgs.msg import MarkerArray

from ros_support.cell import COMPILING, OURS, Cell, until
from ros_support.client import Client


def render_engine():
    """$SIDESTEP_RENDER_ENGINE, or else Gazebo's default, unless only the older one is installed."""
    folders = [Path(folder) for folder in os.environ.get("LD_LIBRARY_PATH", "").split(os.pathsep) if folder]
    found = [e for e in ("ogre2", "ogre") if any(any(f.glob(f"libgz-rendering*-{e}.so*")) for f in folders)]
    return os.environ.get("SIDESTEP_RENDER_ENGINE") or (found or ["ogre2"])[0]


@contextmanager
def screen():
    """The environment for rendering: a virtual screen, if there is no other."""
    if os.environ.get("DISPLAY"):
        yield {}
        return
    command = ["Xvfb", "-displayfd", "1", "-nolisten", "tcp", "-screen", "0", "320x240x24"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL, text=True) as server:
        try:
            yield {"DISPLAY": f":{int(server.stdout.readline())}"}
        finally:
            server.terminate()


def patient_controllers(laws, update_rate):
    """The bundled controllers of these laws, which bear with a busy machine."""
    content = yaml.safe_load((get_package_share_path("sidestep") / "config/controllers.yaml").read_text())
    manager = content["controller_manager"]["ros__parameters"]
    kept = {"update_rate": update_rate, "joint_state_broadcaster": manager["joint_state_broadcaster"]}
    patience = {"sidecar_timeout": 20.0, "configure_timeout": 900.0, "camera_timeout": 1.0}
    return {"controller_manager": {"ros__parameters": kept | {law: {"type": OURS} for law in laws}}} | {
        law: {"ros__parameters": content[law]["ros__parameters"] | patience} for law in laws
    }


@contextmanager
def gazebo_cell(folder, scenario, laws, update_rate=500, **arguments):
    """Gives a client of the first law, once that is active and sees."""
    (folder / "scenario.yaml").write_text(yaml.safe_dump(scenario))
    controllers = patient_controllers(laws, update_rate)
    (folder / "controllers.yaml").write_text(yaml.safe_dump(controllers))
    arguments |= {name: folder / f"{name}.yaml" for name in ("scenario", "controllers")}
    with screen() as display, Cell(folder) as cell:
        cell.environment |= display | {"GZ_PARTITION": f"test-{os.getpid()}-{folder.name}"}
        arguments |= {"hardware": "gazebo", "gui": "false", "render_engine": render_engine()}
        cell.launch(robot=scenario["robot"], law=laws[0], **arguments)
        until(lambda: cell.states().get(laws[0]) == "active", COMPILING)
        client = Client(cell, laws[0])
        until(lambda: client.status().get("reason", "blind") != "blind" or cell.process.poll(), COMPILING)
        yield client


def hold_timetables(cell):
    """Send the balls back to their first places, to stay."""
    publisher = cell.node.create_publisher(Time, "simulation/start_at", 1)
    until(publisher.get_subscription_count)
    publisher.publish(Time(sec=10**6))


def drag(cell, place):
    """Move the first ball as Gazebo's window does. Returns a function that tells where it is."""
    from ros_gz_interfaces.msg import Entity  # a ROS with no Gazebo collects these tests too
    from ros_gz_interfaces.srv import SetEntityPose

    pose = SetEntityPose.Request().pose
    pose.position.x, pose.position.y, pose.position.z = map(float, place)
    assert cell.call(SetEntityPose, "world/cell/set_pose", entity=Entity(name="ball_1"), pose=pose).success
    reports, _ = cell.record(MarkerArray, "simulation/balls", 1)

    def where():
        at = until(lambda: reports and reports[-1]).markers[0].pose.position
        return at.x, at.y, at.z

    return where
