"""A control barrier function, solved as a QP."""
