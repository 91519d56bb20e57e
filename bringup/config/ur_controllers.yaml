# What cell.launch.py adds to the controllers file for Universal Robots' driver. It gives each of these the
# tf_prefix, and lets every trajectory controller read PREFIXspeed_scaling/speed_scaling_factor.
controller_manager:
  ros__parameters:
    io_and_status_controller:
      type: ur_controllers/GPIOController
    speed_scaling_state_broadcaster:
      type: ur_controllers/SpeedScalingStateBroadcaster

io_and_status_controller:
  ros__parameters: {}

speed_scaling_state_broadcaster:
  ros__parameters:
    state_publish_rate: 100.0
