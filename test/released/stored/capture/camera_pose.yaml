# The pose of the camera's optical frame, from the arm's own shapes.
version: 1
parent: world
xyz: [1.800000, 1.500000, 1.800000]
xyzw: [-0.29238143, -0.83351545, 0.44236456, 0.15517311]
