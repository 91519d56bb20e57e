"""A real controller_manager, started bare or by cell.launch.py, with a node that talks to it."""

import itertools
import os
import signal
import subprocess
import threading
import time
from pathlib import Path

import rclpy
import yaml
from ament_index_python import get_package_prefix
from controller_manager_msgs import srv
from rcl_interfaces.srv import GetParameters, SetParameters
from rclpy.duration import Duration
from rclpy.executors import SingleThreadedExecutor
from rclpy.parameter import Parameter, parameter_value_to_python
from rclpy.qos import DurabilityPolicy, QoSProfile
from std_msgs.msg import String

from ros_support.processes import megabytes
from sidestep_bringup.ros.loopback import keep_to_loopback

OURS, STOCK = "sidestep/Controller", "joint_trajectory_controller/JointTrajectoryController"
LATCHED = QoSProfile(depth=1, durability=DurabilityPolicy.TRANSIENT_LOCAL)
COMPILING = 900  # s
_domains = itertools.count()
keep_to_loopback()


def until(condition, timeout=60):
    """The first true value of `condition()`. The timeout only ends a test that has failed."""
    end = time.monotonic() + timeout
    while not (value := condition()):
        assert time.monotonic() < end, "timed out"
        time.sleep(0.01)
    return value


def wait(future, timeout=60):
    until(future.done, timeout)
    return future.result()


class Cell:
    """Use as a context manager, and call `start` or `launch`."""

    def __init__(self, folder):
        worker = int(os.environ.get("PYTEST_XDIST_WORKER", "gw0")[2:])
        domain = 20 + (10 * worker + next(_domains) % 10) % 80
        self.folder, self.environment = Path(folder), os.environ | {"ROS_DOMAIN_ID": str(domain)}
        self.process, self._clients, self._context = None, {}, rclpy.Context()
        self._context.init(args=[], domain_id=domain)
        self.node = rclpy.create_node("test", context=self._context, start_parameter_services=False)
        self.unspun = rclpy.create_node("recorder", context=self._context, start_parameter_services=False)
        self._executor, self._open = SingleThreadedExecutor(context=self._context), True
        self._executor.add_node(self.node)
        self._spinner = threading.Thread(target=self._spin, daemon=True)
        self._spinner.start()

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.stop()
        self._open = False
        self._spinner.join()
        self.node.destroy_node()
        self.unspun.destroy_node()
        self._context.shutdown()
        print("\n".join(line for line in self.log.splitlines() if "verrun" not in line)[-3000:])

    def _spin(self):
        while self._open:
            try:
                self._executor.spin_once(0.05)
            except rclpy.exceptions.InvalidHandle:  # a test has just destroyed a subscription
                continue

    def ask(self, request, timeout=60):
        """The answer to `request()`, which gives a future.

        It is sent from the executor's thread: rclpy drops an action's answer that overtakes its bookkeeping.
        """
        sent = wait(self._executor.create_task(lambda: [request()]))
        return wait(sent[0], timeout)

    def _run(self, command, environment=None):
        with (self.folder / "log").open("w") as log:
            environment = (
                self.environment
                | dict.fromkeys(("ROS_HOME", "ROS_LOG_DIR"), str(self.folder))
                | (environment or {})
            )
            # Children of a shell's background job would inherit its deafness to stop()'s SIGINT.
            command = ["env", "--default-signal=INT", *command]
            self.process = subprocess.Popen(command, env=environment, stdout=log, stderr=log, process_group=0)

    def start(self, urdf, environment=None, **parameters):
        """ros2_control_node alone, with no controllers."""
        self._description = self.node.create_publisher(String, "robot_description", LATCHED)
        self._description.publish(String(data=urdf))
        path = self._write("controller_manager", {"update_rate": 500} | parameters)
        program = Path(get_package_prefix("controller_manager"), "lib/controller_manager/ros2_control_node")
        self._run([program, "--ros-args", "--params-file", path], environment)
        self.states()
        return self

    def launch(self, **arguments):
        return self.launch_file("cell", **{"rviz": "false"} | arguments)

    def launch_file(self, stem, **arguments):
        words = [f"{name}:={value}" for name, value in arguments.items()]
        self._run(["ros2", "launch", "--noninteractive", "sidestep", f"{stem}.launch.py", *words])
        return self

    def stop(self):
        """As Ctrl-C does, each process gets one SIGINT: a launch passes it on. Returns the exit status."""
        if self.process and self.process.poll() is None:
            self.process.send_signal(signal.SIGINT)
            try:
                self.process.wait(30)
            except subprocess.TimeoutExpired:
                os.killpg(self.process.pid, signal.SIGKILL)
        return self.process and self.process.wait()

    @property
    def log(self):
        return (self.folder / "log").read_text(errors="replace") if self.process else ""

    def call(self, kind, name, timeout=60, /, **fields):
        if name not in self._clients:
            self._clients[name] = self.node.create_client(kind, name)
        until(lambda: self._clients[name].service_is_ready() or self.process.poll() is not None, timeout)
        assert self.process.poll() is None, self.log
        answer = self._clients[name].call_async(kind.Request(**fields))
        until(lambda: answer.done() or self.process.poll() is not None, timeout)
        assert answer.done(), self.log
        return answer.result()

    def _write(self, name, parameters):
        path = self.folder / f"{name}.yaml"
        path.write_text(yaml.dump({name: {"ros__parameters": parameters}}, Dumper=_Unaliased))
        return str(path)

    def load(self, name, parameters, kind=OURS, fallbacks=()):
        """Load and configure a controller. Returns whether configuring succeeded."""
        patient = {"configure_timeout": COMPILING, "sidecar_timeout": 10.0} if kind == OURS else {}
        entries = {"type": kind, "params_file": [self._write(name, patient | parameters)]}
        entries |= {"fallback_controllers": list(fallbacks)} if fallbacks else {}
        for key, value in entries.items():
            assert not self.set("controller_manager", f"{name}.{key}", value)
        assert self.call(srv.LoadController, "controller_manager/load_controller", name=name).ok
        return self.configure(name)

    def configure(self, name):
        service = "controller_manager/configure_controller"
        return self.call(srv.ConfigureController, service, COMPILING, name=name).ok

    def unload(self, name):
        if self.states()[name] == "active":
            assert self.switch(off=[name])
        assert self.call(srv.UnloadController, "controller_manager/unload_controller", name=name).ok
        for service in [service for service in self._clients if service.startswith(f"{name}/")]:
            self.node.destroy_client(self._clients.pop(service))

    def switch(self, on=(), off=(), asap=True):
        return self.call(
            srv.SwitchController,
            "controller_manager/switch_controller",
            activate_controllers=list(on),
            deactivate_controllers=list(off),
            strictness=srv.SwitchController.Request.STRICT,
            activate_asap=asap,
            timeout=Duration(seconds=30).to_msg(),
        ).ok

    def states(self):
        listed = self.call(srv.ListControllers, "controller_manager/list_controllers", COMPILING)
        return {controller.name: controller.state for controller in listed.controller}

    def set(self, node, name, value):
        """Why the change was refused, or an empty string."""
        parameters = [Parameter(name, value=value).to_parameter_msg()]
        (result,) = self.call(SetParameters, f"{node}/set_parameters", parameters=parameters).results
        return "" if result.successful else result.reason or "refused"

    def get(self, node, name):
        return parameter_value_to_python(
            self.call(GetParameters, f"{node}/get_parameters", names=[name]).values[0]
        )

    def record(self, kind, topic, qos=5000):
        """A list that grows with each message, and the subscription."""
        messages = []
        return messages, self.node.create_subscription(kind, topic, messages.append, qos)

    def children(self, process=None):
        """The ids of the processes that controller_manager, or `process`, has started."""
        tasks = Path(f"/proc/{process or self.process.pid}/task")
        return {int(word) for path in tasks.glob("*/children") for word in path.read_text().split()}

    def footprint(self):
        """What controller_manager's process holds."""
        process = Path(f"/proc/{self.process.pid}")
        maps = (process / "maps").read_text()
        return {
            "children": self.children(),
            "threads": len(list((process / "task").iterdir())),
            "descriptors": sum(
                "/dev/shm" not in os.path.realpath(path) for path in (process / "fd").iterdir()
            ),
            "shared": maps.count("memfd:sidestep"),
            "laws": maps.count("/laws/"),
            "megabytes": megabytes(self.process.pid),
        }

    def assert_no_growth(self, before, megabytes):
        """Since that footprint. DDS holds a descriptor for a moment now and then, so this may wait."""
        most = before | {"megabytes": before["megabytes"] + megabytes}
        until(lambda: all(amount <= most[what] for what, amount in self.footprint().items()), 10)


class _Unaliased(yaml.SafeDumper):
    def ignore_aliases(self, data):
        return True
