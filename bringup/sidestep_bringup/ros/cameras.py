"""A cell's cameras file, and the nodes and controller parameters that follow from it.

python -m sidestep_bringup.ros.cameras FILE CAMERA prints one camera's nodes, for vision.launch.py.
"""

import json
import re
import sys
from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import Field, field_validator, model_validator

from sidestep_bringup.recordings import read_pose
from sidestep_bringup.scenario import (
    Fixture,
    Metres,
    Scenario,
    Section,
    Vision,
    Whole,
    read_checked,
)
from sidestep_description import InputError, Robot
from sidestep_description.common import suggest
from sidestep_description.model import find_file
from sidestep_vision.options import DepthScale
from sidestep_vision.segmentation import frame_of
from sidestep_vision.settings import NESTED, TRACKING

VERSION = 1
Topic = Annotated[str, Field(pattern=r"^(/?[A-Za-z_]\w*)(/[A-Za-z_]\w*)*$")]


class CellCamera(Section):
    """One real camera, and its vision node."""

    driver: Literal["d435"] | None = None
    """Start realsense2_camera for it, with `bringup/config/d435.yaml`."""
    serial: str = ""
    """The RealSense's serial number, in quotes."""
    depth_topic: Topic | None = None
    """The depth images of a camera that you start yourself."""
    camera_info_topic: Topic | None = None
    """By default `camera_info` beside the images."""
    colour_topic: Topic | None = None
    """For `filter: green`: colour images that are aligned with the depth."""
    filter: Literal["urdf", "green"] = "urdf"
    """`green` takes only what is green for an obstacle. It sees no people, so it is for simulations alone."""
    pose: Path | None = None
    """Its `camera_pose.yaml`. Without one, tf must place the image's frame."""
    background: Path | None = None
    """The file in which its learned background is kept."""
    depth_scale: DepthScale | None = None
    """m; the unit of the depth images. By default 0.001 for 16 bits, and 1 for floats."""
    rectified: bool | None = None
    """Whether the depth goes by the camera info's P, or else by its K and distortion. By default it does if
    the topic's name has `rect` in it, or if P is another lens than K."""
    remote: bool = False
    """Its node runs on another machine."""
    send: Literal["depth", "cloud"] | None = None
    """What the controller gets. The compact `cloud` has no shadows and is not remembered; it is the default
    for a remote camera."""

    @field_validator("serial", mode="before")
    @classmethod
    def _quoted(cls, value: Any) -> Any:
        if not isinstance(value, str):
            raise ValueError(f"{value} must be in quotes, or it loses its leading zeros")
        return value

    @model_validator(mode="after")
    def _complete(self) -> Self:
        if not (self.driver or self.depth_topic):
            raise ValueError(
                "give 'driver: d435', or the 'depth_topic' of a camera that is started elsewhere"
            )
        if self.filter == "green" and not self.colour_topic:
            raise ValueError("'filter: green' needs a 'colour_topic'")
        return self

    @property
    def sends_cloud(self) -> bool:
        return self.send == "cloud" if self.send else self.remote


class Cameras(Section):
    """The depth cameras of a real cell, and what they are to ignore."""

    version: Annotated[Whole, Field(ge=1)] = VERSION
    """Of this format. A newer one is refused."""
    cameras: Annotated[dict[str, CellCamera], Field(min_length=1, max_length=8)]
    """By name."""
    floor: Metres | None = None
    """Its height; by default there is none."""
    fixtures: tuple[Fixture, ...] = ()
    """Solid boxes. The vision ignores them, and a dodge keeps out of them."""
    vision: Vision = Vision()
    """The vision's settings."""

    @field_validator("cameras")
    @classmethod
    def _ros_names(cls, cameras: dict[str, CellCamera]) -> dict[str, CellCamera]:
        for name in cameras:
            if not re.fullmatch(r"[A-Za-z][A-Za-z0-9_]{0,63}", name):
                raise ValueError(
                    f"the name '{name}' must be a letter and then letters, digits or underscores"
                )
        return cameras

    @property
    def local(self) -> list[str]:
        """The cameras whose nodes run beside the controllers."""
        return [name for name, camera in self.cameras.items() if not camera.remote]

    def surroundings(self) -> dict[str, Any]:
        """The floor and the fixtures, as the controller and the node both take them."""
        corners = [float(x) for box in self.fixtures for x in (*box.min, *box.max)]
        return ({} if self.floor is None else {"floor": self.floor}) | (
            {"fixtures": corners} if corners else {}
        )


def load_cameras(path: Path, robot: Robot | None = None) -> Cameras:
    """Read a cameras file. The files that it names are beside it."""
    cell, found = read_checked(Cameras, path, VERSION), {}
    if robot:
        for anchor in (a for thing in cell.vision.attachments for a in (thing, *thing.path)):
            frame_of(robot, anchor.link)
    for name, camera in cell.cameras.items():
        files = {"pose": camera.pose, "background": camera.background}
        whole = {key: path.absolute().parent / file.expanduser() for key, file in files.items() if file}
        if robot and camera.pose and not camera.remote:
            read_pose(whole["pose"], robot)
        found[name] = camera.model_copy(update=whole)
    return cell.model_copy(update={"cameras": found})


def simulated_cameras(scenario: Scenario, green: bool = False) -> Cameras | None:
    """Those that a simulator publishes for `scenario`."""
    if not scenario.uses_cameras:
        return None
    names = [f"camera_{k + 1}" for k in range(len(scenario.cameras))]
    cameras = {name: CellCamera(depth_topic=f"/{name}/depth/image_raw") for name in names}
    for name in names if green else ():
        by_colour = {"filter": "green", "colour_topic": f"/{name}/color/image_raw"}
        cameras[name] = cameras[name].model_copy(update=by_colour)
    boxes = scenario.fixtures + scenario.scenery  # there is no empty cell to learn the scenery from
    return Cameras(cameras=cameras, floor=scenario.floor, fixtures=boxes, vision=scenario.vision)


def watch_with(cell: Cameras, parameters: dict[str, Any]) -> None:
    """Add the cameras to a controller's `parameters`. What those already say of the cell stands."""
    obstacles = cell.vision.model_dump(include=set(TRACKING), exclude_unset=True) | parameters.get(
        "obstacles", {}
    )
    if cell.vision.empty:
        obstacles.setdefault("empty", json.dumps([zone.model_dump() for zone in cell.vision.empty]))
    for name, camera in cell.cameras.items():
        kind, topic = ("cloud_topics", "points") if camera.sends_cloud else ("depth_topics", "image_raw")
        obstacles[kind] = list(dict.fromkeys([*obstacles.get(kind, []), f"/vision/{name}/obstacle/{topic}"]))
    parameters |= cell.surroundings() | parameters | {"obstacles": obstacles}
    carry(cell.vision, parameters)


def carry(vision: Vision, parameters: dict[str, Any]) -> None:
    """Add the vision's attachments to a controller's `parameters`, unless those have their own."""
    if vision.attachments:
        things = [thing.model_dump(mode="json", exclude_defaults=True) for thing in vision.attachments]
        parameters["obstacles"] = {"attachments": json.dumps(things)} | parameters.get("obstacles", {})


def nodes(cell: Cameras, name: str, tool: str = "") -> list[dict[str, Any]]:
    """The arguments of launch_ros's Node for a camera's vision and, if it has one, its driver."""
    if name not in cell.cameras:
        raise InputError(f"there is no camera '{name}'; {suggest(name, cell.cameras)}")
    camera, settings = cell.cameras[name], cell.vision.model_dump(mode="json", exclude_unset=True)
    topics = {key: "/" + topic.lstrip("/") for key, topic in camera if key.endswith("_topic") and topic}
    texts = {
        "camera_pose": camera.pose,
        "background": camera.background,
        "filter": camera.filter,
        "tool": tool,
    }
    parameters = (
        {key: json.dumps(value) if key in NESTED else value for key, value in settings.items()}
        | cell.surroundings()
        | {"depth_topic": f"/{name}/depth/image_rect_raw"}
        | topics
        | camera.model_dump(include={"depth_scale", "rectified"}, exclude_none=True)
        | {key: str(text) for key, text in texts.items() if text}
    )
    remappings = [(topic, f"/{topic}") for topic in ("joint_states", "robot_description")]
    vision = {"package": "sidestep", "executable": "vision", "namespace": "vision", "remappings": remappings}
    found = [vision | {"name": name, "parameters": [parameters]}]
    if camera.driver:
        # The driver takes a leading underscore to mean that the digits are text.
        own = {"camera_name": name} | ({"serial_no": f"_{camera.serial}"} if camera.serial else {})
        shipped = str(find_file(f"package://sidestep/config/{camera.driver}.yaml", None))
        driver = {"package": "realsense2_camera", "executable": "realsense2_camera_node", "namespace": "/"}
        found.append(driver | {"name": name, "parameters": [shipped, own]})
    return found


if __name__ == "__main__":
    try:
        print(json.dumps(nodes(load_cameras(Path(sys.argv[1]).expanduser()), *sys.argv[2:])))
    except InputError as error:
        sys.exit(str(error))
