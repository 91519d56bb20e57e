"""From obstacle pixels to capsules with velocities."""
