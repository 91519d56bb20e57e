"""An arm as sidestep understands it: joints, rigid bodies, shapes and collision spheres."""

from dataclasses import dataclass, field
from typing import Literal

import numpy as np
from numpy.typing import NDArray

from sidestep_description.common import Array

Colour = tuple[float, float, float]  # red, green and blue, from 0 to 1

# The compiled step works on records of a fixed size.
MAX_JOINTS = 18
MAX_BODIES = 24
MAX_SPHERES = 128

FINGER_TRAVEL = 0.2  # m by which its range may enlarge a part that still counts as a finger
GREY: Colour = (0.72, 0.74, 0.77)


@dataclass(frozen=True)
class Joint:
    """A joint that is commanded. Units are rad and N·m, or m and N if it is prismatic."""

    name: str
    kind: Literal["revolute", "continuous", "prismatic"]
    lower: float  # −inf if continuous
    upper: float
    velocity: float
    effort: float  # inf if the URDF gives none


@dataclass(frozen=True, eq=False)
class Body:
    """The links that move as one. Its frame is that of the link `name`, the child of its URDF joint.

    It stands at multiplier · q[joint] + offset about or along `axis`, which is how a mimic joint follows
    its leader. Body 0 is the root link and all that is fixed to it; it has no parent and no joint (−1).
    """

    name: str
    parent: int
    parent_from_body: Array  # (4, 4), with the joint at zero
    joint: int
    axis: Array  # unit vector in the body's frame
    prismatic: bool
    multiplier: float
    offset: float
    mass: float  # kg; 0 if the URDF gives none
    centre_of_mass: Array  # in the body's frame
    inertia: Array  # (3, 3), kg·m², about the centre of mass, along the body's axes


@dataclass(frozen=True, eq=False)
class Frame:
    """Where a URDF link sits on its body."""

    body: int
    body_from_link: Array  # (4, 4)


@dataclass(frozen=True, eq=False)
class Shape:
    """One piece of collision geometry, as triangles in its body's frame."""

    link: str
    body: int
    vertices: Array  # (v, 3), m
    faces: NDArray[np.int32]  # (f, 3)
    colour: Colour = GREY


@dataclass(frozen=True, eq=False)
class CollisionSpheres:
    """Spheres that together cover the shapes of the moving bodies and of the base, ordered by body."""

    bodies: NDArray[np.int64]  # (p,)
    centres: Array  # (p, 3), each in its body's frame
    radii: Array  # (p,)


@dataclass(frozen=True, eq=False)
class Ray:
    """A range sensor, in its body's frame."""

    body: int
    origin: Array
    direction: Array  # a unit vector
    reach: float  # m


@dataclass(frozen=True, eq=False)
class Others:
    """What joints that the arm does not command move: a gripper's fingers, a head, a second arm.

    The bodies are numbered on from the arm's, and so are the joints.
    """

    joints: tuple[Joint, ...] = ()
    bodies: tuple[Body, ...] = ()
    frames: dict[str, Frame] = field(default_factory=dict)  # of the links on these bodies
    shapes: tuple[Shape, ...] = ()  # as they are, where `Robot.shapes` has them swept through their range


@dataclass(frozen=True, eq=False)
class Robot:
    """An arm. Joint vectors follow the order of `joints`; positions are in the root link's frame."""

    name: str
    urdf: str  # the description, with xacro expanded
    joints: tuple[Joint, ...]
    bodies: tuple[Body, ...]  # a parent comes before its children
    frames: dict[str, Frame]  # every link, by name
    tool: str  # the link at the end of the arm
    shapes: tuple[Shape, ...]
    control_points: CollisionSpheres
    notes: tuple[str, ...] = ()  # what the loader assumed or left out, for the user
    starts: dict[str, Array] = field(default_factory=dict)  # named joint vectors
    rays: tuple[Ray, ...] = ()
    others: Others = field(default_factory=Others)
    warnings: tuple[str, ...] = ()  # those of the notes that every command must show

    @property
    def root(self) -> str:
        """The URDF's root link."""
        return self.bodies[0].name

    @property
    def joint_names(self) -> tuple[str, ...]:
        return tuple(joint.name for joint in self.joints)

    @property
    def visible_shapes(self) -> list[Shape]:
        """What a camera may take for the arm while only its own joints are known.

        A finger's whole range counts, as nobody fits in it. That of a second arm does not.
        """
        swept = [shape for shape in self.shapes if shape.link in self.others.frames]
        wide = {
            whole.link
            for whole, shape in zip(swept, self.others.shapes, strict=True)
            if not whole.body or _diagonal(whole) - _diagonal(shape) > FINGER_TRAVEL
        }
        return [shape for shape in self.shapes if shape.link not in wide]

    def chain(self, body: int | None = None) -> list[int]:
        """The moving bodies from the root out to `body`, by default the tool's."""
        body = self.frames[self.tool].body if body is None else body
        return [*self.chain(self.bodies[body].parent), body] if body > 0 else []


def _diagonal(shape: Shape) -> float:
    return float(np.linalg.norm(np.ptp(shape.vertices, axis=0)))
