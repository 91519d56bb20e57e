"""From depth images and joint states to obstacles. docs/guides/python.md shows it in use."""

from typing import TYPE_CHECKING

from sidestep_description.common import Camera, DepthFrame, Distortion
from sidestep_vision.settings import Attachment, Settings

if TYPE_CHECKING:
    from sidestep_vision.pipeline import Pipeline

__all__ = ["Attachment", "Camera", "DepthFrame", "Distortion", "Pipeline", "Settings"]


def __getattr__(name: str) -> object:
    """`Pipeline` brings in the kernels, for which a reader of the settings should not wait."""
    if name != "Pipeline":
        raise AttributeError(f"module '{__name__}' has no attribute '{name}'")
    from sidestep_vision.pipeline import Pipeline

    return Pipeline
