# MoveIt's side of the cell. Give it to MoveItConfigsBuilder's trajectory_execution(), or copy it over the
# moveit_controllers.yaml of a MoveIt configuration such as ur_moveit_config.

# This manager asks controller_manager, so it finds whichever law is active, on any arm.
moveit_controller_manager: moveit_ros_control_interface/Ros2ControlManager
# MoveIt must not activate a controller that a stopped arm has deactivated, nor one without the shield.
moveit_manage_controllers: false

trajectory_execution:
  # A plan that waits for a person takes longer than planned. The controller's wait_timeout bounds that.
  execution_duration_monitoring: false
  allowed_start_tolerance: 0.01

# Read only if the manager above is moveit_simple_controller_manager/MoveItSimpleControllerManager. That one
# goes by name, so start the cell with controller_name:=scaled_joint_trajectory_controller.
moveit_simple_controller_manager:
  controller_names: [scaled_joint_trajectory_controller]
  scaled_joint_trajectory_controller:
    type: FollowJointTrajectory
    action_ns: follow_joint_trajectory
    default: true
    joints: [shoulder_pan_joint, shoulder_lift_joint, elbow_joint, wrist_1_joint, wrist_2_joint, wrist_3_joint]
