# A stack for kr150_ur10e, from the highest task down. The large arm moves at half the pace of the small one.
version: 1
tasks:
  - {task: joint_limits}
  - {task: obstacle, distance: 0.1, band: 0.2}
  - {task: height, minimum: 0.3, band: 0.1}
  - {task: pose, gain: 4}
  - {task: trajectory}
  - {task: manipulability, gain: 2, joints: 6}
  - {task: centring, active: false}
joint_gains: [0.5, 0.5, 0.5, 0.5, 0.5, 0.5, 1, 1, 1, 1, 1, 1]
