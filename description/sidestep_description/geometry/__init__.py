"""An arm's shapes, and the collision spheres that cover them."""

from sidestep_description.geometry.cache import with_geometry
from sidestep_description.geometry.solids import Form, Solid, cover_mesh

__all__ = ["Form", "Solid", "cover_mesh", "with_geometry"]
