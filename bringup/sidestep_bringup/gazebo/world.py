"""A World as Gazebo's SDF, and a physics step that suits the controllers."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from string import Template
from xml.etree.ElementTree import Element, ParseError, SubElement, fromstring, indent, tostring

import numpy as np
from numpy.typing import ArrayLike
from scipy.spatial.transform import Rotation

from sidestep_description import InputError
from sidestep_description.common import bundled_folder, read_text
from sidestep_hardware.simulation import (
    CAPSULES,
    ENDS,
    FARTHEST,
    Sensor,
    World,
    capsule_colour,
    capsule_poses,
)

WORLDS = bundled_folder(Path(__file__).parents[1], "worlds")
NAME = "cell"  # of the world, in its services
_LONGEST_STEP = 2_000_000  # ns
_NEAR_CLIP = 0.01  # m; what lies between this and a camera's least range hides what is behind it
_LINK_IN_OPTICAL = np.array([[0, -1, 0], [0, 0, -1], [1, 0, 0]])  # its columns: forward, left and up


@dataclass(frozen=True)
class Timing:
    """gz_ros2_control drives a joint at gain · update_rate · error: a lag of 1 / (gain · update_rate)."""

    step: float  # s, of the physics
    cycle: float  # s between control cycles: the first whole number of steps that fills a period
    gain: float  # which makes that lag one cycle


def timing(update_rate: object, step: float | None = None) -> Timing:
    """With no `step`, the longest that divides the control period."""
    if not isinstance(update_rate, int) or not 1 <= update_rate <= 10_000:
        raise InputError(f"update_rate is {update_rate}; in Gazebo give a whole number from 1 to 10000")
    period = 10**9 // update_rate
    nanoseconds = round(step * 1e9) if step else math.ceil(period / math.ceil(period / _LONGEST_STEP))
    cycle = math.ceil(period / nanoseconds) * nanoseconds
    return Timing(nanoseconds / 1e9, cycle / 1e9, period / cycle)


class GazeboWorld:
    """An SDF file's world, to be filled."""

    def __init__(self, path: Path, update_rate: object) -> None:
        try:
            self._sdf = fromstring(read_text(path, 20_000_000).lstrip())
        except ParseError as error:
            raise InputError(f"{path} is not well-formed XML: {error}") from None
        self._world = _child(self._sdf, "world")
        sensors = self._world.find("plugin[@name='gz::sim::systems::Sensors']")
        if sensors is None:
            raise InputError(f"{path} has no world with a Sensors system; start from {WORLDS / 'cell.sdf'}")
        self._sensors, self._physics = sensors, _child(self._world, "physics", type="ignored")
        step = _child(self._physics, "max_step_size")
        self.timing = timing(
            update_rate, positive(step.text, f"{path}: max_step_size", 1) if step.text else None
        )
        step.text = repr(self.timing.step)
        self._world.set("name", NAME)

    def filled(self, world: World, arm: Path, engine: str, real_time_factor: float) -> str:
        """The SDF, with all of `world` and the URDF file `arm`."""
        _child(self._sensors, "render_engine").text = engine
        _child(self._physics, "real_time_factor").text = repr(real_time_factor)
        self._world.extend(_solids(world))
        for k, ball in enumerate(world.balls):
            at = _words(ball.places[0])
            self._world.append(_model("ball", name=f"ball_{k + 1}", at=at, radius=ball.radius))
        self._world.extend(_capsules(world))
        self._world.extend(map(_camera, world.sensors))
        include = SubElement(self._world, "include")
        SubElement(include, "uri").text, SubElement(include, "name").text = str(arm), "arm"
        indent(self._sdf)
        return tostring(self._sdf, encoding="unicode")


def positive(text: str, field: str, most: float) -> float:
    try:
        if 1e-6 <= float(text) <= most:
            return float(text)
    except ValueError:
        pass
    raise InputError(f"{field} is '{text}'; give a number above 0 and at most {most:g}")


def _child(parent: Element, tag: str, **attributes: str) -> Element:
    found = parent.find(tag)
    return SubElement(parent, tag, attributes) if found is None else found


def _words(values: ArrayLike) -> str:
    return " ".join(map(repr, np.asarray(values, float).tolist()))


def _model(kind: str, **values: object) -> Element:
    return fromstring(Template((WORLDS / f"models/{kind}.sdf").read_text()).substitute(values))


def _solids(world: World) -> list[Element]:
    solids = []
    if world.floor is not None:
        plane = "<plane><normal>0 0 1</normal><size>40 40</size></plane>"
        at = _words([0, 0, world.floor])
        solids.append(_model("solid", name="floor", at=at, shape=plane, colour="0.5 0.5 0.5"))
    for k, (low, high) in enumerate([*world.fixtures, *world.scenery]):
        box, at = f"<box><size>{_words(high - low)}</size></box>", _words((low + high) / 2)
        solids.append(_model("solid", name=f"box_{k + 1}", at=at, shape=box, colour="0.7 0.6 0.5"))
    return solids


def _capsules(world: World) -> Iterator[Element]:
    """Gazebo's shapes cannot stretch, so each has its usual length."""
    names = iter(world.model_names[len(world.balls) :])
    for person in world.people:
        lengths = np.linalg.norm(person.poses[:, ENDS[:, 1]] - person.poses[:, ENDS[:, 0]], axis=2)
        lengths, poses = np.maximum(np.median(lengths, axis=0), 1e-3), capsule_poses(person.poses[0][ENDS])
        for part, pose, radius, length in zip(CAPSULES, poses, person.radii, lengths, strict=True):
            shape = {
                "radius": radius,
                "length": length,
                "half": length / 2,
                "colour": _words(capsule_colour(part)),
            }
            yield _model("capsule", name=next(names), pose=_words(pose), **shape)


def _camera(sensor: Sensor) -> Element:
    camera = sensor.true_camera
    turn = Rotation.from_matrix(camera.root_from_optical[:3, :3] @ _LINK_IN_OPTICAL)
    return _model(
        "camera",
        name=camera.name,
        at=_words(camera.root_from_optical[:3, 3]),
        xyzw=_words(turn.as_quat()),
        rate=sensor.rate,
        fov=2 * math.atan(camera.width / 2 / camera.fx),
        width=camera.width,
        height=camera.height,
        near=_NEAR_CLIP,
        far=FARTHEST,
    )
