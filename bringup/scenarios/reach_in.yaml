# The demo. A UR10e swings over its table, and someone walks up, reaches in twice and leaves. The law knows of
# them only through the two depth cameras.
robot: ur10e
law: detour
parameters: {shield: true, max_acceleration: 5}
drive: ur
starts:
  right: [-1.0, -1.25, 1.75, -2.07, -1.57, 0]
  left: [0.6, -1.25, 1.75, -2.07, -1.57, 0]
start: right
moves:
  - {to: left, duration: 2.5}
  - {to: right, duration: 2.5}
  - {to: left, duration: 2.5}
  - {to: right, duration: 2.5}
people:
  - at: [3.1, 0]
    start: 0.2
    does:
      - {walk: [1.4, 0]}
      - {reach: [0.9, 0.05, 0.34], time: 0.8}
      - {stay: 1}
      - {reach: [0.95, -0.05, 0.08], time: 0.8}
      - {stay: 3.5}
      - {walk: [3.1, 0]}
floor: -0.8
fixtures:
  - {min: [-0.35, -0.9, -0.8], max: [1.0, 0.9, 0]}
cameras:
  - {at: [0.9, 1.9, 1.9], look_at: [0.7, 0, 0.2]}
  - {at: [0.9, -1.9, 1.9], look_at: [0.7, 0, 0.2]}
