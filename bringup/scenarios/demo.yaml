# A UR10e sweeps across its table and back. Each way, a ball comes for where the arm is about to be.
robot: ur10e
start: [-0.8, -1.2, 1.5, -1.87, -1.57, 0]
moves:
  - {to: [0.8, -1.2, 1.5, -1.87, -1.57, 0], duration: 4}
obstacles:
  - radius: 0.1
    path: [{t: 0, at: [2, 0.2, 0.6]}, {t: 2, at: [0.9, 0.2, 0.6]}, {t: 4, at: [2, 0.2, 0.6]}]
cameras:
  - {at: [1.8, 1.5, 1.8], look_at: [0.6, 0, 0.5]}
  - {at: [1.8, -1.5, 1.8], look_at: [0.6, 0, 0.5]}
sensing: depth
