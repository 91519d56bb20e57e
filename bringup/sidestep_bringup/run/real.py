"""The log of a real arm as a Run. Nothing in it is known truly, so there are no contacts or collisions."""

import logging
import math
from dataclasses import replace

import numpy as np
from pydantic import ValidationError

from sidestep_bringup.plans import check_limits, match_joints
from sidestep_bringup.results import Run, StepTimes, Summary
from sidestep_bringup.score import score_tool
from sidestep_controllers import Parameters
from sidestep_controllers.sidecar.flight import FlightRecord
from sidestep_description.common import Array, InputError, Obstacles
from sidestep_description.loading import load_robot, robot_from_urdf
from sidestep_description.model import Robot

_PER_JOINT = ("reference", "command", "position", "velocity", "effort")


def arm_of(
    record: FlightRecord, source: str | None, tool: str | None, prefix: str | None
) -> tuple[Robot, FlightRecord]:
    """The arm, and the record with that arm's joints, commanded or read, in its order."""
    about, columns = record.about, dict(record.columns)
    joints, read = about.joints + about.read_joints, columns.pop("read_position", None)
    if source:
        robot = load_robot(source, tool=tool)
    elif not about.urdf:
        raise InputError("it holds no robot_description; name the arm with --robot")
    else:
        try:
            robot = robot_from_urdf(about.urdf, tool=tool or about.tool, joints=joints)
        except InputError as error:
            raise InputError(f"its robot_description: {error}; or name the arm with --robot") from None
    order = [joints.index(name) for name in match_joints(joints, robot, prefix)]
    for name in columns.keys() & _PER_JOINT:
        if read is not None:  # such a joint is where it should be, and its speed and effort are unknown
            more = np.full_like(read, np.nan, float) if name in ("velocity", "effort") else read
            columns[name] = np.hstack([columns[name], more])
        columns[name] = columns[name][:, order]
    try:
        check_limits(robot, columns["position"], lambda k: f"the log's cycle {k + 1}", measured=True)
    except InputError as error:  # a record of a fault may well hold such a reading
        logging.getLogger(__name__).warning("%s, or head a column like 'JOINT.position [deg]'", error)
    about = about.model_copy(update={"joints": list(robot.joint_names)})
    return robot, replace(record, about=about, columns=columns)


def real_run(record: FlightRecord, robot: Robot) -> Run:
    about, columns = record.about, record.columns
    t, position = columns["t"] - columns["t"][0], columns["position"].astype(float)
    n, endless = len(t), np.array([joint.kind == "continuous" for joint in robot.joints])
    position = np.where(endless, np.unwrap(position, axis=0), position)
    reference = columns["reference"] + endless * math.tau * np.round(
        (position - columns["reference"]) / math.tau
    )
    velocity = columns.get("velocity", np.full_like(position, np.nan))
    velocity = np.where(np.isfinite(velocity), velocity, np.gradient(position, t, axis=0))
    reasons = tuple(about.reasons[code] for code in columns["reason"]) if "reason" in columns else ("",) * n
    aborted = np.array([reason.startswith("aborted") for reason in reasons])
    stop_reason = about.cause or next((reasons[k] for k in np.flatnonzero(aborted)[-1:]), None)
    sensed = np.nan_to_num(columns.get("sensed_clearance", np.full(n, np.inf)), nan=np.inf, posinf=np.inf)
    summary = Summary(
        law=about.law or about.controller.strip("/") or "log",
        compiled=about.compiled,
        completed=stop_reason is None,
        stop_reason=stop_reason,
        duration_s=round(float(t[-1]), 6),
        contacts=0,
        min_clearance_m=None,
        max_tracking_error_rad=float(np.abs(position - reference).max()),
        step_us=StepTimes(math.nan, math.nan, math.nan),
        strikes=None,
        touches=None,
        parameters=about.parameters,
    )
    floor, fixtures, keep_out = _cell(record)
    shielded = "protective_distance" in columns and "reaction_time" in columns
    run = Run(
        robot=robot,
        summary=summary,
        t=t,
        reference=reference,
        command=columns.get("command", position),
        position=position,
        velocity=velocity,
        clearance=np.full(n, np.nan),
        sensed_clearance=sensed,
        risk=np.nan_to_num(columns.get("risk", np.zeros(n))),
        trajectory_time=columns.get("trajectory_time", t),
        reason=reasons,
        step_seconds=np.full(n, np.nan),
        ball_radii=np.empty(0),
        ball_positions=np.empty((n, 0, 3)),
        cameras=(),
        floor=floor,
        fixtures=fixtures,
        seen=_sights(record),
        effort=columns.get("effort"),
        force=columns.get("force"),
        signals={
            name.removeprefix("signal."): columns[name] for name in columns if name.startswith("signal.")
        },
        signal_units=about.signal_units,
        keep_out=keep_out,
        protective_distance=columns["protective_distance"] if shielded else None,
        reaction_time=columns["reaction_time"] if shielded else None,
        held_at=columns.get("held_at", np.full((n, 3), np.nan)) if shielded else None,
        real=True,
    )
    return score_tool(run, ~aborted)


def _cell(record: FlightRecord) -> tuple[float | None, Array, Array]:
    """The floor, the fixtures and the keep-out boxes that the controller was told of."""
    given = {name: record.about.parameters.get(name) for name in ("floor", "fixtures", "keep_out")}
    try:
        p = Parameters.model_validate({"floor": None} | {k: v for k, v in given.items() if v is not None})
    except ValidationError as error:
        raise InputError(f"the record's parameters: {error.errors()[0]['msg']}") from None
    return p.floor, np.reshape(p.fixtures, (-1, 2, 3)), np.reshape(p.keep_out, (-1, 2, 3))


def _sights(record: FlightRecord) -> tuple[tuple[float, Obstacles], ...]:
    seen, sights = record.seen[np.isfinite(record.seen[:, 0])], []
    for rows in np.split(seen, np.flatnonzero(np.diff(seen[:, 0])) + 1) if len(seen) else ():
        t, rows = float(rows[0, 0] - record.columns["t"][0]), rows[np.isfinite(rows).all(axis=1)]
        sights.append((t, Obstacles(t, rows[:, 1:4], rows[:, 4:7], rows[:, 10], rows[:, 7:10], t)))
    return tuple(sights)
