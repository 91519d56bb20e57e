# A RealSense D435 for sidestep, under realsense2_camera 4.55 or later. `driver: d435` in a cameras file uses this.
/**:
  ros__parameters:
    enable_depth: true
    depth_module.depth_profile: 848x480x30
    depth_module.enable_auto_exposure: true
    # Stamps on the computer's clock, which the joint states also use.
    depth_module.global_time_enabled: true
    # To calibrate with a marker, turn infra1 on and depth_module.emitter_enabled to 0. Depth is in infra1's
    # frame. A pose found from the colour image is 15 mm to the side of it.
    enable_infra1: false
    enable_infra2: false
    enable_color: false
    # A D435i would otherwise stream these too.
    enable_gyro: false
    enable_accel: false
    align_depth.enable: false
    pointcloud.enable: false
    # These invent depth: they smear what moves, join a hand to the arm, and fill in a covered lens.
    temporal_filter.enable: false
    spatial_filter.enable: false
    hole_filling_filter.enable: false
    decimation_filter.enable: false
