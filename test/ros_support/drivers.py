"""Arms behind sidestep/System, and their lifecycle."""

from xml.etree.ElementTree import fromstring, tostring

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
