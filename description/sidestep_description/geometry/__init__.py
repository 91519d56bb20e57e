"""An arm's shapes, and the collision spheres that cover them."""

from sidestep_description.geometry.cache import with_geometry

__all__ = ["with_geometry"]
