# A UR10e on a KR 150 reaches for a place beyond a cylinder, which stands in the straight way there.
robot: kr150_ur10e
law: task_priority
parameters: {obstacle_distance: 0.04, obstacle_band: 0.1}
start: low
moves:
  - {tool: [3.0, 0.3, 0.1], rpy: [3.14159265, 0, 0]}
obstacles:
  - {radius: 0.05, height: 0.3, path: [{t: 0, at: [3.0, 0, 0.05]}]}
