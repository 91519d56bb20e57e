# The arm sweeps across its table while someone steps up to its path, stays a moment and leaves.
robot: ur10e
law: d_apf
start: [-0.8, -1.2, 1.5, -1.87, -1.57, 0]
moves:
  - {to: [0.8, -1.2, 1.5, -1.87, -1.57, 0], duration: 4}
obstacles:
  - radius: 0.1
    path:
      - {t: 0, at: [2, 0.2, 0.6]}
      - {t: 2, at: [1.0, 0.2, 0.6]}
      - {t: 3, at: [1.0, 0.2, 0.6]}
      - {t: 5, at: [2, 0.2, 0.6]}
cameras:
  - {at: [1.8, 1.5, 1.8], look_at: [0.6, 0, 0.5]}
