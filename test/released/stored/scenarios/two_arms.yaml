# A UR10e on a KR 150 reaches a pose, holds it while a cylinder passes, backs off along its tool, and goes home.
robot: kr150_ur10e
law: task_priority
parameters: {stack: ../stacks/careful.yaml}
start: home
moves:
  - {tool: [2.6, 0.4, 0.7], rpy: [3.1416, 0, 0]}
  - {hold: 6}
  - {tool: [0, 0, -0.2], relative: true}
  - {to: home, duration: 4}
obstacles:
  - radius: 0.1
    height: 1.2
    path: [{t: 6, at: [2.8, 2, 0.1]}, {t: 10, at: [2.8, 0.5, 0.1]}, {t: 13, at: [2.8, 2, 0.1]}]
