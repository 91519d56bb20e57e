version: 1
floor: 0.0
fixtures: [{min: [1, -1, 0], max: [1.2, 1, 0.3]}]
cameras:
  left: {driver: d435, serial: "000000000001", pose: capture/camera_pose.yaml, background: background.npz}
  right: {depth_topic: /right/depth, camera_info_topic: /right/info, remote: true, send: depth}
vision:
  attachments: [{box: [0.1, 0.1, 0.16], at: [0, 0, 0.08]}]
