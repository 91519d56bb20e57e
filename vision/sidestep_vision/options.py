"""The parameters of a camera's node: the vision's settings, and where its input comes from."""

import re
from typing import Annotated, Literal

from pydantic import Field, field_validator

from sidestep_vision.settings import Settings

DepthScale = Annotated[float, Field(ge=1e-6, le=1)]
_Share = Annotated[float, Field(ge=0, le=1)]
_Hsv = tuple[Annotated[float, Field(ge=0, le=360)], _Share, _Share]


def rectified_by_name(topic: str) -> bool | None:
    """True for a topic such as image_rect_raw. Drivers call both kinds image_raw."""
    return True if re.search(r"(^|[/_])rect(ified)?($|[/_])", topic) else None


class Options(Settings):
    depth_topic: str = Field(
        default="depth/image_raw", description="An Image, or a CompressedImage if it ends in /compressedDepth"
    )
    camera_info_topic: str = Field(default="", description="By default camera_info, beside the image")
    depth_scale: DepthScale | None = Field(
        default=None, description="m; the depth's unit. By default 0.001 for 16 bits, and 1 for floats"
    )
    rectified: bool | None = Field(
        default=None,
        description="Whether the depth goes by P, or else by K and the distortion. By default it does if the "
        "topic's name has rect in it, or if P is another lens than K",
    )
    camera_pose: str = Field(default="", description="A camera_pose.yaml. Without one, tf places the image")
    background: str = Field(default="", description="The file in which the learned background is kept")
    floor: float | None = Field(default=None, description="m; the floor's height in the root link's frame")
    fixtures: tuple[float, ...] = Field(
        default=(), description="m; boxes that belong to the cell, each as its low and high corner"
    )
    planning_scene: str = Field(
        default="/monitored_planning_scene",
        description="MoveIt's, whose attached objects are the arm's; or empty",
    )
    tool: str = Field(default="", description="The link at the end of the arm. By default it is found")
    filter: Literal["urdf", "green"] = Field(
        default="urdf", description="green takes only what has a colour for an obstacle: for simulations"
    )
    colour_topic: str = Field(default="color/image_raw", description="For green: aligned with the depth")
    hsv_low: _Hsv = Field(default=(80, 0.35, 0.15), description="For green: hue (°), saturation and value")
    hsv_high: _Hsv = Field(default=(160, 1, 1), description="For green: the other end of the range")

    @field_validator("fixtures")
    @classmethod
    def _whole_boxes(cls, numbers: tuple[float, ...]) -> tuple[float, ...]:
        if len(numbers) % 6 or any(numbers[i] >= numbers[i + 3] for i in range(len(numbers)) if i % 6 < 3):
            raise ValueError(
                "give six numbers for each box: x, y and z of its low corner, then of its high one"
            )
        return numbers

    @property
    def compressed(self) -> bool:
        return self.depth_topic.endswith(("/compressedDepth", "/compressed"))

    @property
    def is_rectified(self) -> bool | None:
        return rectified_by_name(self.depth_topic) if self.rectified is None else self.rectified

    @property
    def info_topic(self) -> str:
        image = self.depth_topic.rpartition("/")[0] if self.compressed else self.depth_topic
        return self.camera_info_topic or "".join(image.rpartition("/")[:2]) + "camera_info"
