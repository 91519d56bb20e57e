# The battery cell: the arm stands on a table and carries cells from a pack to a tray. A green ball stands in
# for the operator. This is a scenario file, so `sidestep run` plays it too, with or without --gazebo.
robot: ur10e
start: [-0.935, -1.106, 1.685, -2.15, -1.571, 0]
moves:
  - {to: [-0.935, -0.949, 1.755, -2.377, -1.571, 0], duration: 1}
  - {to: [-0.935, -1.106, 1.685, -2.15, -1.571, 0], duration: 1}
  - {to: [0.378, -1.236, 1.881, -2.216, -1.571, 0], duration: 3}
  - {to: [0.378, -1.055, 1.954, -2.47, -1.571, 0], duration: 1}
floor: -0.75
fixtures:
  - {min: [-0.3, -0.9, -0.05], max: [1.1, 0.9, 0]}  # the table's top and its two ends
  - {min: [-0.25, -0.85, -0.75], max: [1.05, -0.8, -0.05]}
  - {min: [-0.25, 0.8, -0.75], max: [1.05, 0.85, -0.05]}
  - {min: [0.54, -0.74, 0], max: [0.92, -0.5, 0.1]}  # the pack
  - {min: [0.54, 0.38, 0], max: [0.92, 0.62, 0.04]}  # the tray
obstacles:
  - {radius: 0.1, path: [{t: 0, at: [1.6, 0, 0.45]}]}
cameras:
  - {at: [2.0, 1.5, 1.6], look_at: [0.7, 0, 0.4]}
