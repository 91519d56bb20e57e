"""An arm's shapes, and the collision spheres that cover them."""
