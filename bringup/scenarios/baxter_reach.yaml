# The scene in which a stack is learned: Baxter drives past a pillar and a walking person, seen by its rays alone.
robot: baxter
law: task_priority
parameters: {pose_speed: 0.5, pose_tolerance: 0.002, obstacle_distance: 0.2, obstacle_band: 0.4}
start: home
sensing: rays
moves:
  - {tool: [3.3, 1.7, 0.8], rpy: [3.14159265, 0, 0]}
obstacles:
  - {radius: 0.25, height: 1.5, path: [{t: 0, at: [1.9, 0.3, 0.25]}]}
  - {radius: 0.25, height: 1.3, path: [{t: 0, at: [-0.5, 3.5, 0.25]}, {t: 5, at: [1.0, 1.9, 0.25]}, {t: 10, at: [-0.5, 3.5, 0.25]}]}
