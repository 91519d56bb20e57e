# Two RealSense D435 cameras over a table. Copy this beside your calibration files: see docs/guides/cameras.md.
floor: 0.0
cameras:
  left: {driver: d435, serial: "000000000001", pose: left/camera_pose.yaml, background: left/background.npz}
  right: {driver: d435, serial: "000000000002", pose: right/camera_pose.yaml, background: right/background.npz}
vision:
  attachments:
    - {box: [0.1, 0.1, 0.16], at: [0, 0, 0.08]}  # a gripper that is not in the URDF
