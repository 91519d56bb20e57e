# A UR10e sweeps across its table, and a ball comes for where its wrist is about to be. Then the arm holds
# still, and the ball comes back for it. The law knows of the ball only through the two depth cameras.
robot: ur10e
start: [-0.9, -1.2, 1.5, -1.87, -1.57, 0]
moves:
  - {to: [0.6, -1.2, 1.5, -1.87, -1.57, 0], duration: 4}
obstacles:
  - radius: 0.1
    path:
      - {t: 0.4, at: [1.7, -0.3, 0.5]}
      - {t: 2.0, at: [0.9, 0.0, 0.5]}
      - {t: 2.6, at: [0.9, 0.0, 0.5]}
      - {t: 4.0, at: [1.7, 0.4, 0.4]}
      - {t: 5.6, at: [1.4, 1.1, 0.4]}
      - {t: 7.2, at: [0.62, 0.63, 0.45]}
      - {t: 8.0, at: [0.62, 0.63, 0.45]}
      - {t: 9.4, at: [1.5, 1.1, 0.4]}
cameras:
  - {at: [1.6, 1.8, 1.8], look_at: [0.7, 0.1, 0.5]}
  - {at: [1.9, -1.4, 1.8], look_at: [0.7, 0.1, 0.5]}
sensing: depth
