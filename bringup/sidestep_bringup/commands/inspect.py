"""`sidestep inspect`: an arm, as sidestep understands it."""

from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING, Annotated

import typer

from sidestep_description.common import InputError

if TYPE_CHECKING:
    from sidestep_description.model import Robot

_WHEN_SINGULAR = {
    "shoulder": (1, "the wrist stands over the base axis"),
    "elbow": (2, "the arm is stretched or folded"),
    "wrist": (4, "the fourth and sixth axes are parallel"),
}


def inspect(
    robot: Annotated[str, typer.Argument(metavar="ROBOT", help="A bundled arm, or a URDF or xacro file.")],
    tool: Annotated[
        str | None, typer.Option(metavar="LINK", help="The link at the end of the arm, if not the one found.")
    ] = None,
    arg: Annotated[
        list[str] | None, typer.Option(metavar="NAME:=VALUE", help="A xacro argument; may be repeated.")
    ] = None,
) -> None:
    """Show an arm's joints, limits, collision spheres and singularities."""
    from sidestep_description import load_robot
    from sidestep_description.kinematics import arm_size

    arm = load_robot(robot, tool=tool, arguments=dict(map(_argument, arg or [])))
    print(f"{arm.name}: {len(arm.joints)} joints from '{arm.root}' to the tool '{arm.tool}'")
    print(f"{arm_size(arm):.2f} m along the arm, {sum(body.mass for body in arm.bodies[1:]):.1f} kg moving")
    _show_joints(arm)
    _show_control_points(arm)
    _show_singularities(arm)
    if arm.starts:
        rows = [(name, " ".join(f"{value:.4g}" for value in q)) for name, q in arm.starts.items()]
        _table("Named starts", ("name", "joint positions"), rows)
    if arm.rays:
        print(f"\nRange rays: {len(arm.rays)}")
    if arm.notes:
        print("\nNotes", *arm.notes, sep="\n  ")


def _argument(text: str) -> tuple[str, str]:
    name, equals, value = text.partition("=")
    if not equals:
        raise InputError(f"--arg is '{text}'; give NAME:=VALUE")
    return name.removesuffix(":"), value


def _table(title: str, header: Sequence[str], rows: Iterable[Sequence[str]]) -> None:
    """Plain text that is never cut to the terminal's width, so that names can be copied and searched."""
    lines = [header, *rows]
    widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
    print(f"\n{title}")
    for line in lines:
        print("  " + "  ".join(map(str.ljust, line, widths)).rstrip())


def _show_joints(arm: "Robot") -> None:
    rows = []
    for joint in arm.joints:
        unit, force = ("m", "N") if joint.kind == "prismatic" else ("rad", "Nm")
        travel = (
            "unlimited" if joint.kind == "continuous" else f"{joint.lower:.3f} to {joint.upper:.3f} {unit}"
        )
        effort = f"{joint.effort:g} {force}" if joint.effort < float("inf") else "not given"
        rows.append((joint.name, joint.kind, travel, f"{joint.velocity:.3f} {unit}/s", effort))
    _table("Joints", ("name", "type", "position limits", "velocity limit", "effort limit"), rows)


def _show_control_points(arm: "Robot") -> None:
    points, rows = arm.control_points, []
    for index, body in enumerate(arm.bodies):
        radii = points.radii[points.bodies == index]
        driver = arm.joints[body.joint].name if index else "-"
        if (body.multiplier, body.offset) != (1.0, 0.0):
            driver = f"{body.multiplier:g} * {driver} {body.offset:+g}"
        sizes = f"{radii.min():.3f} to {radii.max():.3f} m" if len(radii) else "-"
        rows.append((body.name, driver, str(len(radii)), sizes))
    title = f"Collision spheres: {len(points.radii)} spheres that cover the collision geometry"
    _table(title, ("link", "moved by", "spheres", "radii"), rows)


def _show_singularities(arm: "Robot") -> None:
    import numpy as np

    from sidestep_description.kinematics import find_structure, singularity_angles

    kind = find_structure(arm).kind
    names, angles = singularity_angles(arm, np.zeros(len(arm.joints)))
    if not names:
        print("\nSingularities: not avoided, as the tool's Jacobian lacks full rank in every pose")
        return
    rows = []
    for name, angle in zip(names, np.degrees(angles), strict=True):
        axis, when = _WHEN_SINGULAR.get(name, (None, "the tool cannot move in some direction"))
        joint = "all" if axis is None else arm.joints[arm.bodies[arm.chain()[axis]].joint].name
        rows.append((name, joint, when, f"{angle:.1f} deg"))
    found = "no closed-form factors" if kind == "general" else f"{kind}, with exact factors"
    _table(f"Singularities: {found}", ("factor", "joint", "singular when", "distance at q = 0"), rows)
