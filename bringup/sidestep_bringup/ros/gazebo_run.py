"""`sidestep run --gazebo`: launch a cell of its own, play the scenario, and end the cell."""

import os
import random
import signal
import socket
import subprocess
import tempfile
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from functools import partial
from pathlib import Path
from typing import Any

import rclpy
import yaml

from sidestep_bringup.results import Run
from sidestep_bringup.ros.gazebo import check_playable
from sidestep_bringup.ros.hardware import absolute
from sidestep_bringup.ros.loopback import keep_to_loopback
from sidestep_bringup.ros.player import Player
from sidestep_bringup.run.sensing import build_world
from sidestep_bringup.run.simulator import law_parameters
from sidestep_bringup.scenario import Scenario, read_job
from sidestep_bringup.score import Judge, warn
from sidestep_controllers import load_law
from sidestep_description import InputError, load_robot
from sidestep_description.common import read_yaml, suggest
from sidestep_description.model import find_file

ARGUMENTS = ("gui", "rviz", "world", "render_engine", "real_time_factor", "filter")
_CONTROLLER = "arm_controller"
_DOMAINS = range(215, 232)  # above Linux's ephemeral ports, so seldom used; the ports of 232 run past 65535


def run_in_gazebo(
    scenario: Scenario, progress: Callable[[float], None] | None = None, *, launch: Sequence[str] = ()
) -> Run:
    """`launch` holds some of cell.launch.py's arguments. Bad input raises InputError before any motion."""
    chosen = {name: value for name, _, value in (word.partition(":=") for word in launch)}
    for name in chosen.keys() - ARGUMENTS:
        raise InputError(f"--launch cannot set '{name}'; {suggest(name, ARGUMENTS)}")
    for name in (name for name, value in chosen.items() if not value):
        raise InputError(f"--launch {name} has no value; write {name}:=VALUE")
    check_playable(scenario)
    if not all(move.is_planned for move in scenario.moves):
        raise InputError(
            "--gazebo plays no tool goals; launch the cell, and send them to its move_tool action"
        )
    if any(move.exact for move in scenario.moves):
        raise InputError(
            "--gazebo plays no exact moves; set the parameter max_excursion to 0 for the whole job"
        )
    robot = load_robot(scenario.robot, tool=scenario.tool, arguments=scenario.arguments)
    start, plan = read_job(scenario, robot)
    controllers = _controllers(scenario, robot.joint_names)
    world, declared = build_world(scenario), load_law(scenario.law, compiled=scenario.compiled).parameters
    parameters = declared.check(law_parameters(scenario, world, 0.0)).model_dump(mode="json")
    judge = Judge(scenario, robot, world, start, plan)
    warn(judge.warnings)
    with tempfile.TemporaryDirectory(prefix="sidestep-run-") as name, _own_domain() as domain:
        folder = Path(name)
        (folder / "controllers.yaml").write_text(yaml.safe_dump(controllers))
        (folder / "scenario.yaml").write_text(scenario.model_dump_json(exclude_unset=True))
        arguments = {"gui": "false", "rviz": "false", **chosen} | {
            "hardware": "gazebo",
            "robot": scenario.robot,
            "xacro_arguments": " ".join(f"{key}:={value}" for key, value in scenario.arguments.items()),
            "tool": scenario.tool or "",
            "start": str(start.tolist()),
            "scenario": str(folder / "scenario.yaml"),
            "controllers": str(folder / "controllers.yaml"),
            "law": _CONTROLLER,
        }
        keep_to_loopback()
        with _launched(arguments, domain, folder) as check, _node(domain) as node:
            run, evidence = Player(node, _CONTROLLER, scenario, robot, check).play(plan, progress)
    return judge.score(run, parameters, evidence)


def _controllers(scenario: Scenario, joints: tuple[str, ...]) -> dict[str, Any]:
    """The bundled controllers file, with the scenario's law as its one trajectory controller."""
    law = load_law(scenario.law, compiled=scenario.compiled)
    if law.by_effort:
        raise InputError(f"the law {law.name} gives torques, which the Gazebo cell does not take")
    law.parameters.check(scenario.parameters).record(len(joints))
    bundled = read_yaml(find_file("package://sidestep/config/controllers.yaml", None))
    manager = bundled["controller_manager"]["ros__parameters"]
    manager = {key: manager[key] for key in ("update_rate", "joint_state_broadcaster")}
    own = bundled["follower"]["ros__parameters"] | {
        "law": absolute(scenario.law) if scenario.law.endswith(".py") else scenario.law,
        "compiled": law.compiled,
        "allow_nonzero_velocity_at_trajectory_end": True,
        # Gazebo waits for its controllers, and on a busy machine so may they for their sidecar.
        "sidecar_timeout": 10.0,
        "answer_timeout": 0.25,
    }
    return {
        "controller_manager": {"ros__parameters": manager | {_CONTROLLER: {"type": "sidestep/Controller"}}},
        _CONTROLLER: {"ros__parameters": own | {k: _for_ros(v) for k, v in scenario.parameters.items()}},
    }


def _for_ros(value: Any) -> Any:
    """ROS has no null, no empty list, and no list of mixed types."""
    if isinstance(value, list):
        return [item if isinstance(item, str) else float(item) for item in value] or "none"
    return "none" if value is None else value


@contextmanager
def _own_domain() -> Iterator[int]:
    """A ROS domain that nobody on this machine is using, so that the goal can reach no other arm."""
    for domain in random.sample(_DOMAINS, len(_DOMAINS)):
        ports = 7400 + 250 * domain  # DDS's first for this domain; its first participant takes ports + 10
        with socket.socket(type=socket.SOCK_DGRAM) as claim:
            try:
                claim.bind(("127.0.0.1", ports + 249))
                with socket.socket(type=socket.SOCK_DGRAM) as first:
                    first.bind(("127.0.0.1", ports + 10))
            except OSError:
                continue
            if str(domain) != os.environ.get("ROS_DOMAIN_ID"):
                yield domain
                return
    raise InputError(f"the ROS domains {_DOMAINS[0]} to {_DOMAINS[-1]} are all in use; wait for a run to end")


@contextmanager
def _launched(arguments: Mapping[str, str], domain: int, folder: Path) -> Iterator[Callable[[], None]]:
    """Gives a function that raises if the launch has ended."""
    words = [f"{name}:={value}" for name, value in arguments.items() if value]
    own = {"ROS_DOMAIN_ID": str(domain), "GZ_PARTITION": folder.name, "ROS_HOME": str(folder)}
    with (folder / "output").open("w") as log:
        command = ["ros2", "launch", "--noninteractive", "sidestep", "cell.launch.py", *words]
        process = subprocess.Popen(command, env=os.environ | own, stdout=log, stderr=log, process_group=0)
    usual = signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        yield partial(_check, process, folder / "output")
    finally:
        process.send_signal(signal.SIGINT)
        with suppress(subprocess.TimeoutExpired):
            process.wait(20)
        with suppress(ProcessLookupError):
            os.killpg(process.pid, signal.SIGKILL)
        signal.signal(signal.SIGTERM, usual)


def _check(process: "subprocess.Popen[bytes]", log: Path) -> None:
    if process.poll() is not None:
        lines = log.read_text(errors="replace").splitlines()
        errors = [line for line in lines if "err" in line.lower() or "unable" in line.lower()]
        raise InputError("\n  ".join(["the Gazebo cell has ended:", *(errors[:10] or lines[-10:])]))


@contextmanager
def _node(domain: int) -> Iterator[Any]:
    context = rclpy.Context()
    context.init(args=[], domain_id=domain)
    node = rclpy.create_node("player", context=context, start_parameter_services=False)
    try:
        yield node
    finally:
        node.destroy_node()
        context.try_shutdown()
