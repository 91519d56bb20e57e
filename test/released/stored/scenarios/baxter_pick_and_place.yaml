# Baxter fetches a box and carries it across the room, round a pillar and a person who crosses its way.
robot: baxter
law: task_priority
start: home
sensing: rays
moves:
  - {tool: [2, -3, 1.15], rpy: [3.14159265, 0, 0]}
  - {tool: [2, -3, 1.0], hold: 1, grip: close}
  - {tool: [2, -3, 1.15]}
  - {tool: [-2, 3, 1.15], rpy: [3.14159265, 0, 3]}
  - {tool: [-2, 3, 1.0], hold: 1, grip: open}
  - {tool: [-2, 3, 1.15]}
workpieces:
  - {at: [2, -3, 0.96], size: [0.08, 0.08, 0.08]}
obstacles:
  - {radius: 0.25, height: 1.5, path: [{t: 0, at: [-1.3, 1.3, 0.25]}]}
  - {radius: 0.25, height: 1.3, path: [{t: 0, at: [3.5, 0.5, 0.25]}, {t: 10, at: [-1, -2.5, 0.25]}, {t: 14, at: [-3, -3, 0.25]}]}
