"""A URDF's links and joints, read and checked."""

import math
from dataclasses import dataclass, replace
from xml.etree.ElementTree import Element, ParseError, fromstring

import numpy as np

from sidestep_description.common import Array, InputError, suggest
from sidestep_description.linalg import from_xyz_rpy, from_xyz_xyzw, joint_motion
from sidestep_description.model.robot import GREY, Colour

MAX_URDF_BYTES = 5_000_000
MAX_LINKS = 500
MAX_SHAPES = 5000
_KINDS = ("revolute", "continuous", "prismatic", "fixed")
_SIZES = {"box": ("size",), "cylinder": ("radius", "length"), "capsule": ("radius", "length")}
_SIZES |= {"sphere": ("radius",), "mesh": ("scale",)}


@dataclass(frozen=True, eq=False)
class Geometry:
    kind: str  # a key of _SIZES
    size: Array  # the attributes that _SIZES lists
    uri: str  # of a mesh
    link_from_geometry: Array
    colour: Colour


@dataclass(frozen=True, eq=False)
class Link:
    name: str
    geometries: tuple[Geometry, ...]
    visual: bool  # the link has no collision geometry, so these are its visuals
    mass: float
    link_from_inertial: Array
    inertia: Array


@dataclass(frozen=True, eq=False)
class UrdfJoint:
    """It stands at multiplier · leader + offset. A joint that mimics none is its own leader."""

    name: str
    kind: str
    parent: str
    child: str
    parent_from_child: Array
    axis: Array
    lower: float
    upper: float
    velocity: float  # 0 if none is given
    effort: float
    leader: str
    multiplier: float
    offset: float
    soft: tuple[float, float]  # the limits of its <safety_controller>, or ±inf

    @property
    def moves(self) -> bool:
        return self.kind != "fixed"


@dataclass(frozen=True, eq=False)
class Urdf:
    name: str
    root: str
    links: dict[str, Link]
    joints: dict[str, UrdfJoint]  # depth first from the root
    paths: dict[str, tuple[UrdfJoint, ...]]  # for each link, the joints from the root to it
    extras: Element  # <sidestep>, empty if there is none
    widest_rpy: float  # the largest angle in any origin


def parse_urdf(text: str) -> Urdf:
    if len(text) > MAX_URDF_BYTES:
        raise InputError(f"the URDF is larger than the limit of {MAX_URDF_BYTES / 1e6:g} MB")
    if "<!ENTITY" in text:
        raise InputError("the URDF declares XML entities; use xacro properties instead")
    try:
        robot = fromstring(text.lstrip("\ufeff \t\r\n"))
    except ParseError as error:
        raise InputError(f"not a URDF, as it is not well-formed XML: {error}") from None
    for element in robot.iter():
        element.tag = element.tag.rpartition("}")[2]
    if robot.tag != "robot":
        raise InputError(f"not a URDF: its outermost element is <{robot.tag}>, not <robot>")
    _check_size(robot)
    palette = {m.get("name"): c for m in robot.iter("material") if (c := m.find("color")) is not None}
    links = {name: _link(name, element, palette) for name, element in _named(robot, "link").items()}
    joints = {name: _joint(name, element, links) for name, element in _named(robot, "joint").items()}
    paths = _paths(links, [_follow_mimics(joint, joints) for joint in joints.values()])
    ordered = {path[-1].name: path[-1] for path in paths.values() if path}
    extras = next(robot.iterfind("sidestep"), Element("sidestep"))
    origins = [*robot.iterfind("joint/origin"), *robot.iterfind("link/collision/origin")]
    rpy = max((np.abs(read_numbers(origin, "rpy", "", "0 0 0")).max() for origin in origins), default=0.0)
    return Urdf(robot.get("name") or "robot", next(iter(paths)), links, ordered, paths, extras, float(rpy))


def _check_size(robot: Element) -> None:
    links, joints = len(robot.findall("link")), len(robot.findall("joint"))
    if not 0 < links <= MAX_LINKS:
        raise InputError(f"the URDF has {links} links; it needs 1 to {MAX_LINKS}")
    if joints > MAX_LINKS:
        raise InputError(f"the URDF has {joints} joints; the most is {MAX_LINKS}")
    for tag in ("collision", "visual"):
        count = max(len(robot.findall(f"link/{tag}{inner}")) for inner in ("", "/geometry/*"))
        if count > MAX_SHAPES:
            raise InputError(f"the URDF has {count} <{tag}> elements; the most is {MAX_SHAPES}")


def _named(robot: Element, tag: str) -> dict[str, Element]:
    found: dict[str, Element] = {}
    for element in robot.findall(tag):
        name = element.get("name")
        if not name or name in found:
            raise InputError(f"two {tag}s are named '{name}'" if name else f"a <{tag}> has no name")
        found[name] = element
    return found


def read_numbers(element: Element | None, key: str, owner: str, default: str, needed: bool = False) -> Array:
    """An attribute's numbers, which must be as many as those of `default`."""
    if element is None:
        return np.array(default.split(), float)
    text, count = element.get(key, "" if needed else default), len(default.split())
    try:
        values = np.array(text.split(), float)
    except ValueError:
        values = np.empty(0)
    if len(values) != count or not np.isfinite(values).all():
        wanted = "a finite number" if count == 1 else f"{count} finite numbers with spaces between them"
        raise InputError(f'{owner}: <{element.tag} {key}="{text}"> must be {wanted}')
    return values


def _number(element: Element | None, key: str, owner: str, default: str = "0") -> float:
    return float(read_numbers(element, key, owner, default)[0])


def _origin(parent: Element | None, owner: str) -> Array:
    origin = None if parent is None else parent.find("origin")
    xyz = read_numbers(origin, "xyz", owner, "0 0 0")
    if origin is None or "quat_xyzw" not in origin.attrib:
        return from_xyz_rpy(xyz, read_numbers(origin, "rpy", owner, "0 0 0"))
    xyzw = read_numbers(origin, "quat_xyzw", owner, "0 0 0 1")
    if read_numbers(origin, "rpy", owner, "0 0 0").any():
        raise InputError(f"{owner}: its <origin> has both rpy and quat_xyzw; keep one")
    if np.linalg.norm(xyzw) < 1e-9:
        raise InputError(f'{owner}: its quat_xyzw has no length; no rotation is "0 0 0 1"')
    return from_xyz_xyzw(xyz, xyzw)


def _shapes(element: Element, owner: str) -> list[Element]:
    """There should be one. Of several, each counts, so that no part is left bare."""
    inside = element.findall("geometry/*")
    if not (shapes := [shape for shape in inside if shape.tag in _SIZES]):
        found = f"a <{inside[0].tag}>" if inside else "no geometry"
        raise InputError(f"{owner}: <{element.tag}> has {found}; give one of {', '.join(_SIZES)}")
    return shapes


def _geometry(element: Element, shape: Element, owner: str, colour: Colour) -> Geometry:
    mesh = shape.tag == "mesh"
    default = "1 1 1" if mesh or shape.tag == "box" else "1"
    size = np.concatenate([read_numbers(shape, key, owner, default, not mesh) for key in _SIZES[shape.tag]])
    if not mesh and (size < 0).any():
        raise InputError(f"{owner}: the <{shape.tag}> measures {size.tolist()}; sizes cannot be negative")
    return Geometry(shape.tag, size, shape.get("filename", "").strip(), _origin(element, owner), colour)


def _colour(visual: Element, palette: dict[str | None, Element], owner: str) -> Colour:
    material, paint = visual.find("material"), visual.find("material/color")
    if paint is None and material is not None:
        paint = palette.get(material.get("name"))
    if paint is None or len(paint.get("rgba", "").split()) != 4:
        return GREY
    red, green, blue, _ = read_numbers(paint, "rgba", owner, "1 1 1 1").clip(0, 1).tolist()
    return red, green, blue


def _link(name: str, link: Element, palette: dict[str | None, Element]) -> Link:
    owner = f"link '{name}'"
    collisions = link.findall("collision")
    visuals = link.findall("visual")
    colours = [_colour(visual, palette, owner) for visual in visuals] or [GREY]
    paired = len(collisions) in (0, len(visuals))  # otherwise the first visual colours the whole link
    geometries = tuple(
        _geometry(element, shape, owner, colours[i if paired else 0])
        for i, element in enumerate(collisions or visuals)
        for shape in _shapes(element, owner)
    )
    mass = _number(link.find("inertial/mass"), "value", owner)
    if mass < 0:
        raise InputError(f"{owner}: its mass is {mass:g}; it cannot be negative")
    tensor = link.find("inertial/inertia")
    inertia = np.array([[_number(tensor, f"i{min(a, b)}{max(a, b)}", owner) for b in "xyz"] for a in "xyz"])
    return Link(name, geometries, not collisions, mass, _origin(link.find("inertial"), owner), inertia)


def _joint(name: str, joint: Element, links: dict[str, Link]) -> UrdfJoint:
    owner, kind = f"joint '{name}'", joint.get("type", "")
    if kind not in _KINDS:
        raise InputError(f"{owner}: type '{kind}' is not supported; build it from {', '.join(_KINDS)} joints")
    ends = ["" if (end := joint.find(tag)) is None else end.get("link", "") for tag in ("parent", "child")]
    for tag, link in zip(("parent", "child"), ends, strict=True):
        if link not in links:
            raise InputError(f"{owner}: its {tag} link '{link}' does not exist; {suggest(link, links)}")
    axis, limit, mimic = (None if kind == "fixed" else joint.find(tag) for tag in ("axis", "limit", "mimic"))
    direction = read_numbers(axis, "xyz", owner, "1 0 0")
    if np.linalg.norm(direction) < 1e-9:
        raise InputError(f'{owner}: its axis has no length; give a direction, such as xyz="0 0 1"')
    if limit is None and kind in ("revolute", "prismatic"):
        raise InputError(f"{owner}: a {kind} joint needs a <limit> with lower, upper and velocity")
    lower, upper = -math.inf, math.inf
    if kind != "continuous":
        lower, upper = _number(limit, "lower", owner), _number(limit, "upper", owner)
    return UrdfJoint(
        name,
        kind,
        ends[0],
        ends[1],
        _origin(joint, owner),
        direction / np.linalg.norm(direction),
        lower,
        upper,
        velocity=_number(limit, "velocity", owner),
        effort=_number(limit, "effort", owner),
        leader=name if mimic is None else mimic.get("joint", ""),
        multiplier=_number(mimic, "multiplier", owner, "1"),
        offset=_number(mimic, "offset", owner),
        soft=_soft_limits(
            joint.find("safety_controller") if kind in ("revolute", "prismatic") else None, owner
        ),
    )


def _soft_limits(safety: Element | None, owner: str) -> tuple[float, float]:
    """Exporters write 0 and 0 for none."""
    lower, upper = (_number(safety, f"soft_{side}_limit", owner) for side in ("lower", "upper"))
    given = {} if safety is None else safety.attrib
    lower = lower if "soft_lower_limit" in given else -math.inf
    upper = upper if "soft_upper_limit" in given else math.inf
    return (-math.inf, math.inf) if lower == upper == 0 else (lower, upper)


def _follow_mimics(joint: UrdfJoint, joints: dict[str, UrdfJoint]) -> UrdfJoint:
    """`joint`, restated in terms of the joint at the head of its line of mimics."""
    for _ in joints:
        if joint.leader not in joints:
            hint = suggest(joint.leader, joints)
            raise InputError(f"joint '{joint.name}' mimics '{joint.leader}', which does not exist; {hint}")
        leader = joints[joint.leader]
        if leader.leader == leader.name:
            return joint if leader.moves or not joint.moves else _fixed_at_offset(joint)
        multiplier, offset = joint.multiplier * leader.multiplier, joint.multiplier * leader.offset
        joint = replace(joint, leader=leader.leader, multiplier=multiplier, offset=offset + joint.offset)
    raise InputError(f"joint '{joint.name}' is in a circle of mimic joints; one of them must mimic none")


def _fixed_at_offset(joint: UrdfJoint) -> UrdfJoint:
    """What mimics a fixed joint never moves."""
    origin = joint.parent_from_child @ joint_motion(joint.axis, joint.kind == "prismatic", joint.offset)
    return replace(
        joint, kind="fixed", parent_from_child=origin, leader=joint.name, offset=0.0, lower=0.0, upper=0.0
    )


def _paths(links: dict[str, Link], joints: list[UrdfJoint]) -> dict[str, tuple[UrdfJoint, ...]]:
    children = [joint.child for joint in joints]
    for child in children:
        if children.count(child) > 1:
            raise InputError(f"link '{child}' is the child of several joints; a URDF must be a tree")
    roots = [name for name in links if name not in children]
    if len(roots) != 1:
        raise InputError(
            f"the URDF needs one root link, but has {len(roots)}: {', '.join(roots) or 'a loop'}"
        )
    paths: dict[str, tuple[UrdfJoint, ...]] = {}
    waiting: list[tuple[str, tuple[UrdfJoint, ...]]] = [(roots[0], ())]
    while waiting:
        link, path = waiting.pop()
        paths[link] = path
        waiting += [(joint.child, (*path, joint)) for joint in reversed(joints) if joint.parent == link]
    if loop := [name for name in links if name not in paths]:
        raise InputError(f"links {', '.join(loop)} form a loop; a URDF must be a tree")
    return paths
