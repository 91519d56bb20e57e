# A RealSense D435 for sidestep, under realsense2_camera 4.55 or later. `driver: d435` in a cameras file uses this.
/**:
  ros__parameters:
    enable_depth: true
    depth_module.depth_profile: 848x480x30
    depth_module.enable_auto_exposure: true
    # Stamps on the computer's clock, which the joint states also use.
    depth_module.global_time_enabled: true
    # The vision needs no colour. Turn it on to calibrate with a marker.
    enable_color: false
    enable_infra1: false
    enable_infra2: false
    align_depth.enable: false
    pointcloud.enable: false
    # These invent depth: they smear what moves, join a hand to the arm, and fill in a covered lens.
    temporal_filter.enable: false
    spatial_filter.enable: false
    hole_filling_filter.enable: false
    decimation_filter.enable: false
