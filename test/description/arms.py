"""Small URDFs written inline, and helpers that the description's tests share."""

import numpy as np
import trimesh

from sidestep_description import load_robot
from sidestep_description.loading import robot_from_urdf

BOX = '<box size="0.05 0.05 0.05"/>'


def link(name, geometry=None, tag="collision", xyz="0 0 0", extra=""):
    shape = f'<{tag}><origin xyz="{xyz}"/><geometry>{geometry}</geometry></{tag}>' if geometry else ""
    return f'<link name="{name}">{shape}{extra}</link>'


def joint(
    name, parent, child, kind="revolute", xyz="0 0 0.2", rpy="0 0 0", axis="0 1 0", limits=(-3, 3), extra=""
):
    return (
        f'<joint name="{name}" type="{kind}"><parent link="{parent}"/><child link="{child}"/>'
        f'<origin xyz="{xyz}" rpy="{rpy}"/><axis xyz="{axis}"/>'
        f'<limit lower="{limits[0]}" upper="{limits[1]}" velocity="2" effort="50"/>{extra}</joint>'
    )


def serial(count, prefix="", parent=None):
    """Links l0 to l`count`, with joints j1 and on that turn about z and y by turns."""
    parts = [link(f"{prefix}l0")]
    if parent:
        parts.append(joint(f"{prefix}mount", parent, f"{prefix}l0", "fixed"))
    for i in range(1, count + 1):
        names = (f"{prefix}j{i}", f"{prefix}l{i - 1}", f"{prefix}l{i}")
        parts += [link(names[2]), joint(*names, axis="0 0 1" if i % 2 else "0 1 0")]
    return "".join(parts)


def urdf(*parts):
    return f'<robot name="test">{"".join(parts)}</robot>'


def build(*parts, **options):
    return robot_from_urdf(urdf(*parts), **options)


def one_joint(geometry, **options):
    return urdf(link("base"), link("tip", geometry, **options), joint("j", "base", "tip"))


def load_mesh(folder, uri, scale="1 1 1", **options):
    folder.mkdir(parents=True, exist_ok=True)
    (folder / "arm.urdf").write_text(one_joint(f'<mesh filename="{uri}" scale="{scale}"/>', **options))
    return load_robot(folder / "arm.urdf")


def save_cube(path, side=0.1):
    path.parent.mkdir(parents=True, exist_ok=True)
    trimesh.creation.box([side] * 3).export(path)


def extent(robot):
    return np.ptp(robot.shapes[0].vertices, axis=0)


def awkward_arm():
    """Prismatic, continuous, mimic and fixed joints, with skew axes and frames."""
    return build(
        *(link(name) for name in "abcdefg"),
        joint("slide", "a", "b", "prismatic", axis="1 0 0", limits=(-0.5, 0.5)),
        joint("spin", "b", "c", "continuous", rpy="0.1 0.2 0.3", axis="0 0 -1"),
        joint("bracket", "c", "d", "fixed", xyz="0.1 0.05 0.1", rpy="1 0 -2"),
        joint("lift", "d", "e", axis="0 0.6 0.8"),
        joint("level", "e", "f", xyz="0.3 0 0", extra='<mimic joint="lift" multiplier="-0.5" offset="0.2"/>'),
        joint("reach", "f", "g", "prismatic", axis="0 0 1", limits=(0, 0.4)),
    )


def random_q(robot, count, seed=0):
    lower, upper = np.clip([(j.lower, j.upper) for j in robot.joints], -np.pi, np.pi).T
    return np.random.default_rng(seed).uniform(lower, upper, (count, len(lower)))


def surface_points(shape, count=2000):
    rng = np.random.default_rng(0)
    corners = shape.vertices[shape.faces[rng.integers(len(shape.faces), size=count)]]
    return np.vstack([shape.vertices, np.einsum("ni,nij->nj", rng.dirichlet([1, 1, 1], count), corners)])


def outside_spheres(robot, body, points):
    """How far the worst of `points`, in the body's frame, is outside that body's collision spheres."""
    own = robot.control_points.bodies == body
    centres, radii = robot.control_points.centres[own], robot.control_points.radii[own]
    return (np.linalg.norm(points[:, None] - centres, axis=2) - radii).min(axis=1).max()
