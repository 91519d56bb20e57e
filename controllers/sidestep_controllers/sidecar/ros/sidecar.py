"""The sidecar's life: configure, compile, and then serve until the host hangs up."""

import gc
import inspect
import os
import threading
import traceback
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from typing import Any, NamedTuple, Protocol

import rclpy
from rclpy.executors import ExternalShutdownException, SingleThreadedExecutor
from rclpy.node import Node
from rclpy.serialization import serialize_message
from rclpy.signals import SignalHandlerOptions

from sidestep_controllers.build import shared_object
from sidestep_controllers.sidecar.arguments import remappings, set_for_every_node
from sidestep_controllers.sidecar.configuration import Configuration
from sidestep_controllers.sidecar.law_process import start_law_process
from sidestep_controllers.sidecar.memory import Memory
from sidestep_controllers.sidecar.other_joints import commanded_arm, whole_arm
from sidestep_controllers.sidecar.prefixes import check_prefixes
from sidestep_controllers.sidecar.ros.parameters import declarations, read_parameters
from sidestep_controllers.sidecar.ros.requests import Requests
from sidestep_controllers.sidecar.ros.standby import keep_ticking
from sidestep_controllers.sidecar.ros.topics import Topics
from sidestep_controllers.sidecar.settings import Setting
from sidestep_controllers.sidecar.supervisor import Ending, Supervisor
from sidestep_controllers.sidecar.ur_arm import with_ur_defaults
from sidestep_controllers.step.load import Load
from sidestep_description import InputError, Robot
from sidestep_description.common import MEMORY, Channel, Obstacles
from sidestep_description.geometry import Solid
from sidestep_description.kinematics.compiled import masses_record


class ObstacleSource(Protocol):
    def warm_up(self, configuration: Configuration) -> None:
        """Do all that is slow the first time."""

    def start(
        self,
        node: Node,
        see: Callable[[Obstacles], None],
        wanted: Callable[[], bool],
        now: Callable[[], float],
        configuration: Callable[[], Configuration],
    ) -> None:
        """Call `see` before returning, and from then on whenever there is news and it is `wanted`."""

    def listen(self, on: bool) -> None:
        """Subscribe to the sensors, or leave them."""


class LoadSource(Protocol):
    loads: list[Load]  # what the arm carries now

    def start(
        self,
        node: Node,
        carry: Callable[[Sequence[Load]], None],
        surround: Callable[[Sequence[Solid] | None, str], None],
    ) -> None:
        """Call `carry` whenever that changes, and `surround` whenever a planning scene does."""


class Inputs(NamedTuple):
    obstacles: ObstacleSource | None
    tell_free_space: bool
    carried: LoadSource


def load(
    source_settings: Mapping[str, Setting], make_inputs: Callable[[Configuration, Robot], Inputs]
) -> Callable[[], None]:
    """Answer the host, and do all that is slow. Returns the rest, which starts every thread and process."""
    channel = Channel()
    _, number, namespace, name, rate, urdf, parameters, *words = channel.receive()
    given, arguments = read_parameters(parameters)[0], [word.decode() for word in words]
    try:
        given = with_ur_defaults(given, urdf.decode())
        configuration = Configuration(given, source_settings, set_for_every_node(arguments))
        # The host waits for this answer, so all that may be slow comes after it.
        bare, count = _robot(urdf.decode(), configuration, False), len(configuration.joints)
        memory = Memory(
            MEMORY, commanded_arm(bare, count), configuration, 1 / int(rate), bare.joint_names[count:]
        )
        check_prefixes(urdf.decode(), "state", memory.states)
        check_prefixes(urdf.decode(), "command", memory.commands)
    except InputError as error:
        channel.send("refusal", number, str(error))
        return lambda: None
    names = ("\n".join(names) for names in (memory.states, memory.commands, configuration.joints))
    wait = str(round(configuration["configure_timeout"] * 1000))
    channel.send("answer", number, memory.layout, *names, wait, *declarations(configuration))
    try:
        whole = _robot(urdf.decode(), configuration, True)
        robot, inputs = commanded_arm(whole, count), make_inputs(configuration, whole)
        library = shared_object(configuration.law)
    except InputError as error:
        channel.send("failed", str(error))
        return lambda: None
    if inputs.obstacles:
        inputs.obstacles.warm_up(configuration)

    def serve() -> None:
        try:
            if memory.mailbox:
                start_law_process(configuration.law, robot, memory.mailbox)
        except InputError as error:
            channel.send("failed", str(error))
            return
        full_name = f"{namespace.decode().rstrip('/')}/{name.decode()}"
        rclpy.init(args=[], signal_handler_options=SignalHandlerOptions.NO)
        node = rclpy.create_node(
            f"{name.decode()}_sidecar",
            namespace=namespace.decode(),
            cli_args=remappings(arguments, full_name),
            start_parameter_services=False,
        )
        for note in (*robot.notes, *configuration.notes):
            node.get_logger().warning(note)
        supervisor = Supervisor(
            memory, robot, configuration, lambda ending: _report(node, channel, ending), whole
        )
        supervisor.carry(inputs.carried.loads)
        _serve(node, full_name, channel, supervisor, inputs, bool(given.get("use_sim_time")), str(library))

    return serve


def _robot(urdf: str, configuration: Configuration, shapes: bool) -> Robot:
    if not urdf:
        raise InputError("controller_manager has no robot_description, which the law needs")
    try:
        return whole_arm(
            urdf, configuration["tool"] or None, configuration.joints, configuration["read_joints"], shapes
        )
    except InputError as error:
        raise InputError(f"robot_description: {error}") from None


def _unguarded(robot: Robot, inputs: Inputs, lead: float) -> list[str]:
    """What the shield cannot do with this arm and these inputs."""
    notes = []
    if not lead:
        notes.append("The shield counts on a drive with no lag; set lead to the real one, 0.034 s on a UR")
    if not inputs.obstacles:
        notes.append("The shield has no obstacle input, so it guards nobody; only its other bounds hold")
    elif not inputs.tell_free_space:
        notes.append(
            "The shield's inputs tell nothing of free space, so whoever they do not show is not guarded, "
            "and a dodge may enter unseen space; name sidestep's vision nodes in obstacles.nodes"
        )
    with suppress(InputError):
        masses_record(robot)
        return notes
    return [
        *notes,
        "The URDF lacks masses, so the shield counts only the payload against its efforts; "
        "set max_acceleration to what the drives can really give",
    ]


def _report(node: Node, channel: Channel, ending: Ending) -> None:
    if ending.how == "aborted":
        node.get_logger().warning(f"Goal {ending.text}")
    if ending.goal:
        channel.send(ending.how, ending.goal, str(ending.code), ending.text)


def _serve(
    node: Node,
    name: str,
    channel: Channel,
    supervisor: Supervisor,
    inputs: Inputs,
    simulated: bool,
    library: str,
) -> None:
    def give_feedback(goal: str, feedback: Any) -> None:
        channel.send("feedback", goal, serialize_message(feedback))

    topics = Topics(
        node,
        name,
        supervisor,
        simulated,
        give_feedback,
        _unguarded(supervisor.robot, inputs, supervisor.configuration.law_parameters.lead),
    )
    requests = Requests(node, channel, supervisor, topics.now)
    listener = threading.Thread(target=requests.serve, daemon=True)
    if supervisor.configuration["interactive_marker"]:
        from sidestep_controllers.sidecar.ros.handle import Handle

        topics.show_handle = Handle(node, name, supervisor, requests.reach).show
    inputs.carried.start(node, supervisor.carry, supervisor.surround)
    if inputs.obstacles:
        inputs.obstacles.start(
            node, topics.see, lambda: supervisor.active, topics.now, lambda: supervisor.configuration
        )
    executor = SingleThreadedExecutor()
    executor.add_node(node)
    # rclpy's first log message indexes every module's file. Beside busy threads, that outlasts the watchdog.
    inspect.getmodule(inspect.currentframe())
    gc.freeze()  # the compiler's many objects would make every full collection long
    spinner = threading.Thread(target=_spin, args=(executor,), daemon=True)
    listener.start()
    spinner.start()
    channel.send("ready", library, "tool" if supervisor.configuration.law.tool_goals else "joints")
    listen = inputs.obstacles.listen if inputs.obstacles else lambda on: None
    try:
        keep_ticking(
            supervisor.memory, topics.tick, listen, lambda: listener.is_alive() and spinner.is_alive()
        )
    except Exception:  # the other threads must not keep the process alive
        traceback.print_exc()
        os._exit(1)
    status = int(not spinner.is_alive())
    listen(False)
    executor.shutdown(1.0)
    spinner.join(1.0)  # while it waits on them, the node's handles outlive the node
    topics.recorder.close()
    node.destroy_node()  # so that DDS removes its files
    rclpy.shutdown()
    os._exit(status)


def _spin(executor: SingleThreadedExecutor) -> None:
    with suppress(ExternalShutdownException):
        executor.spin()
