"""What the vision adds to a controller's sidecar: its settings, and the obstacle input."""

from typing import Any

from pydantic import ValidationError

from sidestep_bringup.ros.attachments import AttachmentInput
from sidestep_controllers.sidecar.configuration import Configuration
from sidestep_controllers.sidecar.ros.sidecar import Inputs
from sidestep_controllers.sidecar.settings import Setting
from sidestep_description import InputError, Robot
from sidestep_description.common import parse_yaml
from sidestep_vision.settings import TRACKING, Settings

_ATTACHMENTS = "vision/attachments"  # unless there are vision nodes, whose namespaces have their own
SETTINGS = {
    "obstacles.depth_topics": Setting(
        [], "Depth images that show only obstacles, one topic for each camera."
    ),
    "obstacles.camera_info_topics": Setting([], "One for each; by default camera_info beside the image."),
    "obstacles.cloud_topics": Setting([], "PointCloud2 topics that show only obstacles."),
    "obstacles.nodes": Setting(
        [], "The vision nodes behind the topics, for free space and faults. By default those under vision/."
    ),
    "obstacles.empty": Setting(
        "", "Boxes that nobody and nothing is in, as YAML: [{min: [x, y, z], max: [...]}]."
    ),
    "obstacles.attachments": Setting(
        "", "What the arm always carries, as YAML: [{box: [x, y, z], at: [x, y, z]}]. It counts as the arm."
    ),
    "obstacles.planning_scene": Setting(
        "monitored_planning_scene",
        "MoveIt's topic. A dodge keeps off its objects, and attached ones count as the arm. Empty for none.",
    ),
} | {
    f"obstacles.{name}": Setting(field.default, f"{field.description}.")
    for name, field in Settings.model_fields.items()
    if name in TRACKING
}


def inputs(configuration: Configuration, robot: Robot) -> Inputs:
    depths, infos, clouds = (
        configuration[f"obstacles.{kind}_topics"] for kind in ("depth", "camera_info", "cloud")
    )
    infos = infos or ["".join(topic.rpartition("/")[:2]) + "camera_info" for topic in depths]
    if len(infos) != len(depths):
        raise InputError(
            f"parameter obstacles.camera_info_topics has {len(infos)} topics; depth_topics has {len(depths)}"
        )
    settings, scene = _tracking(configuration), configuration["obstacles.planning_scene"]
    if not (depths or clouds):
        return Inputs(None, False, AttachmentInput(robot, settings.attachments, [_ATTACHMENTS], scene))

    from sidestep_vision.pipeline import reach
    from sidestep_vision.ros.nodes_input import nodes_behind
    from sidestep_vision.ros.obstacle_input import Needs, ObstacleInput

    def needs(current: Configuration) -> Needs:
        p = current.law_parameters
        return Needs(p.shield, p.camera_timeout, p.floor, tuple(p.fixtures))

    nodes = configuration["obstacles.nodes"] or nodes_behind([*depths, *clouds])
    cameras = dict(zip(depths, infos, strict=True))
    topics = sorted({"".join(node.rpartition("/")[:2]) + "attachments" for node in nodes}) or [_ATTACHMENTS]
    return Inputs(
        ObstacleInput(cameras, clouds, robot.root, reach(robot), settings, nodes, needs),
        bool(nodes),
        AttachmentInput(robot, settings.attachments, topics, scene),
    )


def _tracking(configuration: Configuration) -> Settings:
    nested: dict[str, Any] = {
        name: next(iter(parse_yaml(configuration[f"obstacles.{name}"], f"parameter obstacles.{name}")), None)
        or ()
        for name in ("empty", "attachments")
    }
    try:
        return Settings(**nested, **{name: configuration[f"obstacles.{name}"] for name in TRACKING})
    except ValidationError as error:
        first = error.errors()[0]
        raise InputError(
            f"parameter obstacles.{first['loc'][0]} is {first['input']}: {first['msg']}"
        ) from None
