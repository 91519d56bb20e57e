# A Panda draws two circles. It is nudged, then led aside by a hand, and then struck.
robot: panda
law: compliant
start: home
moves:
  - {tool: [0.35, 0, 0.45], path: circle, path_period: 6, laps: 2}
pushes:
  - {force: [0, 0, -5], start: 3, end: 4}
  - {force: [0, 40, 0], start: 6, end: 7.5}
  - {force: [0, -220, 0], start: 11, end: 11.5}
