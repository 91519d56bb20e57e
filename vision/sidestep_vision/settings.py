"""The vision's parameters, declared once for ROS, for scenarios and for the reference page."""

from pydantic import BaseModel, ConfigDict, Field


class Settings(BaseModel):
    """How depth images become obstacles. Each description starts with the unit."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)

    padding: float = Field(
        default=0.03, ge=0.005, le=0.3, description="m; what lies this near the arm's shapes is the arm"
    )
    noise: float = Field(
        default=0.002,
        ge=0.0,
        le=0.02,
        description="1/m; least depth noise assumed, σ = noise·depth². A noisier image raises it",
    )
    scene_margin: float = Field(
        default=0.02,
        ge=0.0,
        le=0.3,
        description="m; what stands less than this, plus 3σ, off the floor or the background is scene",
    )
    min_area: float = Field(
        default=0.0003, ge=0.0, le=0.01, description="m²; a separate surface smaller than this is noise"
    )
    resolution: float = Field(
        default=0.02, ge=0.005, le=0.2, description="m; size of the cell that becomes one row near the arm"
    )
    shadow: float = Field(
        default=0.25,
        ge=0.0,
        le=5.0,
        description="m; how far behind its visible surface an obstacle may reach",
    )
    memory: float = Field(
        default=1.0, ge=0.0, le=60.0, description="s; how long a hidden obstacle is kept, unless seen gone"
    )
    motion_radius: float = Field(
        default=0.25, ge=0.1, le=1.0, description="m; radius of the neighbourhood that shares one velocity"
    )
    motion_time: float = Field(
        default=0.1,
        ge=0.0,
        le=0.5,
        description="s; span over which velocity is measured. Longer is smoother and later",
    )
    max_speed: float = Field(
        default=4.0, gt=0.0, le=20.0, description="m/s; a quicker apparent motion is taken for a mismatch"
    )
    max_invalid: float = Field(
        default=0.5, gt=0.0, le=1.0, description="share of pixels; a frame with more unread is not good"
    )
    max_skew: float = Field(
        default=0.05, gt=0.0, le=1.0, description="s; a frame with no joint state this near is dropped"
    )
