# A scene to learn in: Baxter's hand must get to the far side of a pillar that only its range rays see.
robot: baxter
law: task_priority
parameters: {pose_speed: 0.5}
start: home
sensing: rays
moves:
  - {tool: [3.2, 0, 1.1], rpy: [0, 2.0944, 0]}
obstacles:
  - {radius: 0.25, height: 1.5, path: [{t: 0, at: [1.6, -0.6, 0.25]}]}
