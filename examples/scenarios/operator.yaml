# The arm carries a part across a table. An operator walks up, reaches into its path, and leaves.
robot: ur10e
drive: ur
parameters: {max_acceleration: 5}
start: [-0.649, -1.339, 1.624, -1.855, -1.571, 0]
moves:
  - {to: [-0.649, -1.119, 1.86, -2.311, -1.571, 0], duration: 1.2}
  - {hold: 0.4}
  - {to: [-0.649, -1.339, 1.624, -1.855, -1.571, 0], duration: 1.2}
  - {to: [0.34, -1.208, 1.636, -1.998, -1.571, 0], duration: 2.5}
  - {to: [0.34, -0.877, 1.799, -2.492, -1.571, 0], duration: 1.2}
  - {hold: 0.4}
  - {to: [0.34, -1.208, 1.636, -1.998, -1.571, 0], duration: 1.2}
floor: -0.8
fixtures:
  - {min: [-0.35, -0.9, -0.8], max: [1.0, 0.9, 0]}
  - {min: [0.6, -0.5, 0], max: [0.9, -0.2, 0.15]}
keep_out:
  - {min: [-0.35, 0.55, 0], max: [0.2, 0.9, 0.7]}
workpieces:
  - {at: [0.75, -0.35, 0.19], size: [0.06, 0.06, 0.08], picked: 1.4, placed: 6.7}
people:
  - height: 1.75
    at: [3, 0.8]
    start: 1
    does:
      - {walk: [1.25, 0.4], speed: 1.2}
      - {reach: [0.75, 0.35, 0.25], time: 0.7}
      - {stay: 2}
      - {walk: [3, -0.6]}
cameras:
  - {at: [0.9, 1.9, 1.9], look_at: [0.7, 0, 0.2]}
  - {at: [0.9, -1.9, 1.9], look_at: [0.7, 0, 0.2]}
