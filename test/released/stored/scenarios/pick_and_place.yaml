# A part goes from a stand to the table. The cameras learn the stand and a post; nobody tells them of the part.
robot: ur10e
start: [-0.649, -1.339, 1.624, -1.855, -1.571, 0]
moves:
  - {to: [-0.649, -1.119, 1.86, -2.311, -1.571, 0], duration: 1.2}
  - {hold: 0.4}
  - {to: [-0.649, -1.339, 1.624, -1.855, -1.571, 0], duration: 1.2}
  - {to: [0.34, -1.208, 1.636, -1.998, -1.571, 0], duration: 1.8}
  - {to: [0.34, -0.877, 1.799, -2.492, -1.571, 0], duration: 1.2}
  - {hold: 0.4}
  - {to: [0.34, -1.208, 1.636, -1.998, -1.571, 0], duration: 1.2}
scenery:
  - {min: [0.6, -0.5, 0], max: [0.9, -0.2, 0.15]}
  - {min: [1.0, 0.0, 0], max: [1.08, 0.08, 0.8]}
workpieces:
  - {at: [0.75, -0.35, 0.19], size: [0.06, 0.06, 0.08], picked: 1.4, placed: 6.0}
cameras:
  - {at: [1.6, 1.4, 1.5], look_at: [0.7, 0.1, 0.3]}
  - {at: [1.7, -1.2, 1.5], look_at: [0.7, 0.0, 0.3]}
