"""Finding a camera's pose: from a printed target, or from the arm's own shapes in depth images."""
