"""sidestep calibrate"""

import logging
import math
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from sidestep_bringup.commands import _recordings as shared
from sidestep_bringup.commands._running import Out
from sidestep_description.common import InputError, suggest

if TYPE_CHECKING:
    from sidestep_bringup.recordings import Recording
    from sidestep_bringup.report.calibrating import Calibration
    from sidestep_description.common import Array
    from sidestep_description.model import Robot
    from sidestep_vision.calibration import Target

_GUESS = "A rough camera_pose.yaml, within 10 cm and 10°. By default the capture's own, or the bag's tf."
_TARGET = "Use a printed target: diamond, charuco, or a board's squares, such as 9x6."
_TARGET_ON = (
    "The link that holds the target. By default the tool; with --target-at or a moving camera, the root."
)
_TARGET_AT = "The target's place in its link, if known, in m and rad."
_CAMERA_ON = "The link that holds the camera. By default the guess's parent, or else the root."


def calibrate(
    capture: Annotated[
        Path | None, typer.Argument(help="A folder of images and joints, or a ROS 1 or ROS 2 bag.")
    ] = None,
    robot: Annotated[str | None, typer.Option("--robot", metavar="ROBOT", help=shared.ROBOT_HELP)] = None,
    *,
    out: Out,
    guess: Annotated[
        Path | None, typer.Option("--guess", "--camera-pose", metavar="FILE", help=_GUESS)
    ] = None,
    camera_on: Annotated[str | None, typer.Option(metavar="LINK", help=_CAMERA_ON)] = None,
    target: Annotated[str | None, typer.Option(metavar="KIND", help=_TARGET)] = None,
    print_target: Annotated[
        bool, typer.Option("--print", help="Only write the target, as target.pdf.")
    ] = False,
    target_on: Annotated[str | None, typer.Option(metavar="LINK", help=_TARGET_ON)] = None,
    target_at: Annotated[str | None, typer.Option(metavar="X,Y,Z,ROLL,PITCH,YAW", help=_TARGET_AT)] = None,
    square: Annotated[
        float | None, typer.Option(metavar="METRES", help="A square's side, as printed.")
    ] = None,
    marker: Annotated[
        float | None, typer.Option(metavar="METRES", help="A marker's side; 0.7 squares.")
    ] = None,
    dictionary: Annotated[str, typer.Option(metavar="NAME", help="The ArUco dictionary.")] = "4X4_250",
    topic: shared.Topic = None,
    info_topic: shared.InfoTopic = None,
    joints_topic: shared.JointsTopic = None,
    prefix: shared.Prefix = None,
    tool: shared.Tool = None,
    depth_scale: shared.DepthScale = None,
    rectified: shared.Rectified = None,
) -> None:
    """Find a camera's pose, from depth images of the arm itself or from a printed target."""
    from sidestep_vision.calibration import make_target

    if not (target or print_target) and (target_on or target_at or square or marker):
        raise InputError("--target-on, --target-at, --square and --marker need --target diamond or charuco")
    board = make_target(target or "charuco", square, marker, dictionary) if target or print_target else None
    if board and print_target:
        return _print(board, out)
    if capture is None or robot is None:
        raise InputError("give a capture or a bag, and --robot; or --print for a target to print")

    import numpy as np

    from sidestep_bringup.recordings import Choices, Mount, read_pose, read_recording
    from sidestep_bringup.report.calibrating import from_arm, from_target
    from sidestep_bringup.run.output import check_folder
    from sidestep_description import load_robot

    arm, place = load_robot(robot, tool=tool), _place(target_at) if target_at else None
    parent, holder = _link(arm, "--camera-on", camera_on), _link(arm, "--target-on", target_on)
    if board and not guess and (capture / "camera_pose.yaml").is_file():
        guess = capture / "camera_pose.yaml"
    mount = read_pose(guess, arm) if guess else None
    if board:  # only the camera's link is needed
        mount = Mount(parent or (mount.parent if mount else arm.root), np.eye(4))
    recording = read_recording(
        capture,
        arm,
        Choices(prefix, topic, info_topic, joints_topic, mount, bool(board), depth_scale, rectified),
    )
    check_folder(out, "report.html", "camera_pose.yaml")
    with shared.status("Calibrating"):
        if board:
            holder = holder or (arm.tool if recording.fixed and place is None else arm.root)
            result = from_target(recording, board, holder, place)
        else:
            result = from_arm(recording, parent or recording.parent)
    return _write(out, recording, f"the {board}, on {holder}" if board else "the arm's own shapes", result)


def _print(target: "Target", out: Path) -> None:
    from sidestep_bringup.run.output import staged
    from sidestep_vision.calibration import target_pdf

    with staged(out) as folder:
        (folder / "target.pdf").write_bytes(target_pdf(target))
    print(f"{target}. Print it at 100%: {out.resolve() / 'target.pdf'}")


def _link(robot: "Robot", flag: str, name: str | None) -> str | None:
    if name is not None and name not in robot.frames:
        raise InputError(f"{flag} is '{name}', no link of {robot.name}; {suggest(name, robot.frames)}")
    return name


def _place(text: str) -> "Array":
    from sidestep_description.linalg import from_xyz_rpy

    try:
        values = [float(part) for part in text.strip("[]() ").replace(",", " ").split()]
    except ValueError:
        values = []
    if (
        len(values) != 6
        or not all(abs(v) < 50 for v in values[:3])
        or not all(abs(v) < 2.1 * math.pi for v in values[3:])
    ):
        raise InputError(
            f"--target-at is '{text}'; give x, y and z in metres and roll, pitch and yaw in radians, such as "
            "0.5,0,0,0,0,1.5708"
        )
    return from_xyz_rpy(values[:3], values[3:])


def _write(out: Path, recording: "Recording", method: str, result: "Calibration") -> None:
    from sidestep_bringup.recordings import pose_text
    from sidestep_bringup.report.calibration import write_calibration
    from sidestep_bringup.run.output import staged

    frame = recording.optical_frame or "the camera's optical frame"
    pose = pose_text(result.mount, f"The pose of {frame}, from {method}. Residual: {result.residual}.")
    with staged(out) as folder:
        write_calibration(folder / "report.html", recording, method, result, pose)
        if not result.fault:
            (folder / "camera_pose.yaml").write_text(pose, "utf-8")
    if result.fault:
        raise InputError(
            f"no pose was written: {result.fault}. The overlay is in {out.resolve() / 'report.html'}"
        )
    for note in filter(None, [*recording.notes, result.warning]):
        logging.getLogger(__name__).warning(note)
    print("\n".join(f"{label}: {value}" for label, value in result.figures.items()))
    print(f"Pose: {out.resolve() / 'camera_pose.yaml'}")
    print(f"Report: {out.resolve() / 'report.html'}")
