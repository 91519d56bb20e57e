"""Arms behind sidestep/System, and their lifecycle."""

from xml.etree.ElementTree import fromstring, tostring

import yaml
from ament_index_python import get_package_share_path
from controller_manager_msgs import srv
from lifecycle_msgs.msg import State

from sidestep_bringup.ros.hardware import add_driver


def driven(robot, driver, **settings):
    """The robot's URDF, with the system `arm_hardware`."""
    urdf = fromstring(robot.urdf)
    add_driver(urdf, dict.fromkeys(robot.joint_names, 0.0), driver, {k: str(v) for k, v in settings.items()})
    return tostring(urdf, encoding="unicode")


def arm_state(cell):
    (arm,) = cell.call(srv.ListHardwareComponents, "controller_manager/list_hardware_components").component
    return arm.state.label


def set_arm_state(cell, label):
    service, target = "controller_manager/set_hardware_component_state", State(label=label)
    return cell.call(srv.SetHardwareComponentState, service, 150, name="arm_hardware", target_state=target).ok


def patient_controllers(folder, **more):
    """The bundled controllers file, with timeouts that a busy machine can keep."""
    controllers = yaml.safe_load((get_package_share_path("sidestep") / "config/controllers.yaml").read_text())
    for entry in controllers.values():
        if "law" in entry["ros__parameters"]:
            entry["ros__parameters"] |= {"sidecar_timeout": 20.0, "configure_timeout": 900.0} | more
    (folder / "patient.yaml").write_text(yaml.safe_dump(controllers))
    return folder / "patient.yaml"
