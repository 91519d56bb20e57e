"""What `hardware:=mujoco` and `hardware:=real` add to the description and to the controllers file."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any
from xml.etree.ElementTree import Element, SubElement, fromstring, tostring

from sidestep_bringup.ros.cameras import carry
from sidestep_bringup.ros.description import add_system
from sidestep_bringup.ros.driver_sidecar import DRIVERS
from sidestep_bringup.ros.ur_driver import MAKERS, add_makers, add_makers_controllers, limit_rate, ur_type
from sidestep_bringup.run.sensing import build_world
from sidestep_bringup.scenario import Fixture, Scenario, bundled_scenario, load_scenario
from sidestep_description import InputError
from sidestep_hardware import SCALING
from sidestep_hardware.sidecar import System, find_driver

_USUAL_DRIVERS = {"ur10e": MAKERS, "supsi": "keba"}
_PLUGIN = "sidestep/System"


def pairs(arguments: Mapping[str, str], name: str) -> dict[str, str]:
    """A launch argument of the form 'name:=value name:=value'."""
    words = [word.partition(":=") for word in arguments[name].split()]
    if not all(key and mark for key, mark, _ in words):
        raise InputError(f"{name} is '{arguments[name]}'; write it as 'name:=value name:=value'")
    return {key: value for key, _, value in words}


def simulated_scenario(arguments: Mapping[str, str]) -> Scenario:
    """The cell of a simulated arm: that of the `scenario` file, or else the ball's with nothing coming."""
    if arguments.get("scenario"):
        return load_scenario(Path(absolute(arguments["scenario"])))
    demo = load_scenario(bundled_scenario("demo"))
    return demo.model_copy(update={"obstacles": (), "people": ()})


def add_mujoco(urdf: Element, start: Mapping[str, float], arguments: Mapping[str, str]) -> None:
    _refuse_sim_time(arguments)
    build_world(simulated_scenario(arguments))  # a bad file is refused before anything starts
    settings = {"scenario": absolute(arguments["scenario"]), "tool": arguments["tool"]}
    add_driver(urdf, start, "mujoco", settings | pairs(arguments, "driver_settings"))


def add_real(urdf: Element, start: Mapping[str, float], arguments: Mapping[str, str]) -> None:
    _refuse_sim_time(arguments)
    driver = _real_driver(arguments)
    settings = {"address": arguments["address"], "tf_prefix": arguments["tf_prefix"]}
    settings |= pairs(arguments, "driver_settings")
    if driver in (MAKERS, "keba", "ur_rtde") and not settings["address"]:
        raise InputError(f"the driver {driver} needs the arm's address:=, which has no default")
    if driver == MAKERS:
        own = {"kinematics_file": arguments["kinematics_file"], "ur_type": _ur_type(urdf, arguments)}
        add_makers(urdf, list(start), settings | own)
    elif driver == "ur_rtde":
        add_driver(urdf, start, driver, settings | {"ur_type": ""})  # that only sets the rate
    else:
        add_driver(urdf, start, absolute(driver) if driver.endswith(".py") else driver, settings)


def add_driver(urdf: Element, start: Mapping[str, float], driver: str, settings: Mapping[str, str]) -> None:
    """Add a sidestep/System with all that `driver` offers, and check its settings, leaving out blanks."""
    given = {name: value for name, value in settings.items() if value}
    kind = find_driver(driver, DRIVERS)
    system = add_system(
        urdf, start, _PLUGIN, {"driver": driver} | given, ["position", *["effort"] * kind.efforts]
    )
    groups: dict[str, Element] = {}
    for signal in kind.signals:
        group, _, name = (given.get("tf_prefix", "") + signal).rpartition("/")
        if group not in groups:
            groups[group] = SubElement(system, "gpio", name=group)
        SubElement(groups[group], "state_interface", name=name)
    System(tostring(urdf, encoding="unicode"), system.attrib["name"], 1.0, DRIVERS)


def takes_torques(urdf: str) -> bool:
    """Only from sidestep/System: another plugin may add gravity itself, or drop the arm when they end."""
    return any(
        system.findtext("hardware/plugin") == _PLUGIN
        and system.find("joint/command_interface[@name='effort']") is not None
        for system in fromstring(urdf).findall("ros2_control")
    )


def fit_to_hardware(
    controllers: dict[str, Any], names: list[str], urdf: str, arguments: Mapping[str, str]
) -> None:
    """Tell the controllers `names` of a simulated cell, or of a real arm's speed scaling and driver."""
    if arguments["hardware"] in ("mujoco", "gazebo"):
        _fit_to_scenario(controllers, names, simulated_scenario(arguments), arguments["hardware"] == "mujoco")
    if arguments["hardware"] != "real":
        return
    prefix = arguments["tf_prefix"]
    if f"{prefix}speed_scaling" in [
        gpio.get("name") for gpio in fromstring(urdf).findall("ros2_control/gpio")
    ]:
        for name in names:
            parameters = controllers[name]["ros__parameters"]
            parameters["speed_scaling"] = {"state_interface": prefix + SCALING} | parameters.get(
                "speed_scaling", {}
            )
    if (driver := _real_driver(arguments)) in (MAKERS, "ur_rtde"):
        limit_rate(controllers, _ur_type(fromstring(urdf), arguments))
    if driver == MAKERS:
        add_makers_controllers(controllers, prefix)


def _ur_type(urdf: Element, arguments: Mapping[str, str]) -> str:
    return ur_type(urdf, pairs(arguments, "driver_settings"), pairs(arguments, "xacro_arguments"))


def _fit_to_scenario(controllers: dict[str, Any], names: list[str], scenario: Scenario, lags: bool) -> None:
    """A `lead` that the controllers file gives stands. Keep-out boxes are added to its own.

    `lags` is whether the simulator has the default drive where the scenario names none.
    """
    for name in names:
        if controllers["controller_manager"]["ros__parameters"][name]["type"] == "sidestep/Controller":
            own = controllers[name]["ros__parameters"]
            carry(scenario.vision, own)
            if (lags or "drive" in scenario.model_fields_set) and "effort" not in own["command_interfaces"]:
                own.setdefault("lead", scenario.drive.lag)
            if scenario.keep_out:
                given = own.get("keep_out")
                own["keep_out"] = [*(given if isinstance(given, list) else []), *_corners(scenario.keep_out)]


def _corners(boxes: Sequence[Fixture]) -> list[float]:
    return [float(x) for box in boxes for x in (*box.min, *box.max)]


def _refuse_sim_time(arguments: Mapping[str, str]) -> None:
    if arguments["use_sim_time"].lower() in ("true", "1"):
        raise InputError(f"hardware {arguments['hardware']} runs on the wall clock; leave out use_sim_time")


def _real_driver(arguments: Mapping[str, str]) -> str:
    if driver := arguments["driver"] or _USUAL_DRIVERS.get(arguments["robot"]):
        return driver
    raise InputError(f"{arguments['robot']} needs a driver:= of {MAKERS}, ur_rtde, keba, or a .py file")


def absolute(path: str) -> str:
    """A blank stays blank."""
    return path and str(Path(path).expanduser().absolute())
