"""Forward and inverse kinematics and singularities, in NumPy. `compiled` has what the step runs."""
