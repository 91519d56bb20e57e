"""An arm's joints and rigid bodies, read from its URDF."""
