"""Why the arm does what it does: the status topic, diagnostics and the log."""

import time
from typing import Any

import numpy as np
from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus, KeyValue
from numpy.typing import NDArray
from rclpy.node import Node

from sidestep_controllers.controller import PLACED
from sidestep_controllers.sidecar.lag_monitor import LagMonitor
from sidestep_controllers.sidecar.latency import Latency
from sidestep_controllers.sidecar.ros.state import set_time
from sidestep_controllers.sidecar.supervisor import Supervisor
from sidestep_controllers.step.status import Outcome, Reason, is_waiting

_PERSISTS = 0.5  # s that the arm must wait before the log is told
_OVERRUN = 2.0  # periods


class StatusReporter:
    """The log is told each of `unguarded` once, when the controller is first active with the shield."""

    def __init__(self, node: Node, name: str, supervisor: Supervisor, unguarded: list[str]) -> None:
        self._unguarded = list(unguarded)
        self._name, self._supervisor, self._logger = name, supervisor, node.get_logger()
        self._status = node.create_publisher(DiagnosticStatus, f"{name}/status", 10)
        self._diagnostics = node.create_publisher(DiagnosticArray, "/diagnostics", 10)
        self.latency, self._cycles, self._blind = Latency(), 0, 0
        self._overruns, self._diagnosed = 0, -np.inf
        self._reason, self._since, self._logged = 0, 0.0, False
        self._lag = LagMonitor(float(supervisor.memory.cycle.period))

    def count(self, snapshots: NDArray[Any]) -> None:
        self.latency.stepped(snapshots["t"])
        self._blind += int(np.count_nonzero(snapshots["blind"]))
        self._cycles += len(snapshots)
        period = self._supervisor.memory.cycle.period
        self._overruns += int(np.count_nonzero(snapshots["elapsed"] > _OVERRUN * period))
        if not self._supervisor.configuration.law.by_effort:
            self._lag.add(snapshots[-1])

    def publish(self, snapshot: Any, now: float) -> None:
        """`snapshot` is the last one, or None before the first."""
        if snapshot is not None:
            self._log(snapshot)
        if news := self._lag.news(self._supervisor.configuration.law_parameters.lead, self._shielded):
            self._logger.warning(news)
        while self._unguarded and self._supervisor.active and self._shielded:
            self._logger.warning(self._unguarded.pop(0))
        if not self._supervisor.active:
            self.latency.pause()
        due = time.monotonic() >= self._diagnosed + 1.0
        if not (due or self._status.get_subscription_count()):
            return
        status = self._describe(snapshot)
        self._status.publish(status)
        if due:
            self._diagnosed, report = time.monotonic(), DiagnosticArray(status=[status])
            set_time(report.header.stamp, now)
            self._diagnostics.publish(report)

    @property
    def _shielded(self) -> bool:
        return self._supervisor.configuration.law_parameters.shield

    def _describe(self, snapshot: Any) -> DiagnosticStatus:
        supervisor = self._supervisor
        law, active = supervisor.configuration.law, supervisor.active
        status = DiagnosticStatus(name=self._name, hardware_id=supervisor.robot.name, message="inactive")
        values = {"law": law.name, "compiled": str(law.compiled).lower(), "state": "inactive"}
        values["shield"] = str(self._shielded).lower()
        # A fault stays in the status after it has deactivated the controller.
        if snapshot is not None and (active or snapshot["fault"]):
            reason, state = int(snapshot["reason"]), Outcome(snapshot["progress.outcome"]).name.lower()
            spheres = len(supervisor.loaded.control_points.radii)
            status.message = supervisor.explain(snapshot, reason) or state
            if is_waiting(reason) or reason >= Reason.WAITED_TOO_LONG:
                status.level = DiagnosticStatus.ERROR if snapshot["fault"] else DiagnosticStatus.WARN
            values |= {
                "state": state if active else "inactive",
                "reason": Reason(reason).name.lower(),
                "clearance": f"{snapshot['near.clearance']:.4f}",
                "risk": f"{snapshot['risk'][:spheres].max(initial=0.0):.3f}",
                "rate": f"{snapshot['time_scaling.rate'] * snapshot['scaling']:.3f}",
                "trajectory_time": f"{snapshot['progress.clock']:.4f}",
                "late_answers": str(snapshot["accepted.late_answers"]),
                "cycles": str(self._cycles),
                "blind_cycles": str(self._blind),
                **self.latency.figures(),
                "overruns": str(self._overruns),
                "cameras": supervisor.trouble,
            }
            lead = supervisor.configuration.law_parameters.lead
            values["drive_lag"] = "" if self._lag.lag is None else f"{self._lag.lag:.4f}"
            values["lag_warning"] = self._lag.warning(lead, self._shielded)
            if self._shielded and self._lag.excess(lead) > 0:
                status.level = max(status.level, DiagnosticStatus.WARN)
            if self._shielded:
                values |= {
                    "protective_distance": f"{snapshot['shield.protective_distance']:.4f}",
                    "reaction_time": f"{snapshot['shield.reaction']:.4f}",
                    "held_at": " ".join(f"{x:.3f}" for x in snapshot["shield.place"] if reason in PLACED),
                }
        status.values = [KeyValue(key=key, value=value) for key, value in values.items()]
        return status

    def _log(self, snapshot: Any) -> None:
        reason = int(snapshot["reason"])
        if reason != self._reason:
            self._reason, self._since, self._logged = reason, snapshot["t"], False
        if not self._logged and snapshot["fault"]:
            self._logged = True
            self._logger.error(self._supervisor.explain(snapshot, reason))
        elif not self._logged and is_waiting(reason) and snapshot["t"] > self._since + _PERSISTS:
            self._logged = True
            self._logger.warning(self._supervisor.explain(snapshot, reason))
