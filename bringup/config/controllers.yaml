# The cell's controllers, for the UR10e. For another arm, cell.launch.py puts in that arm's joints and gives
# each the tolerances of the first joint here. With no tolerances, a goal succeeds even against a wall.
# The type is sidestep/Controller under its other name, which rqt_joint_trajectory_controller lists.
# MoveIt Servo's windows end with a velocity, and UR's set-up of it sends to forward_position_controller.
controller_manager:
  ros__parameters:
    update_rate: 500
    joint_state_broadcaster:
      type: joint_state_broadcaster/JointStateBroadcaster
    follower:
      type: sidestep/JointTrajectoryController
    dls_apf:
      type: sidestep/JointTrajectoryController
    d_apf:
      type: sidestep/JointTrajectoryController
    barrier:
      type: sidestep/JointTrajectoryController
    detour:
      type: sidestep/JointTrajectoryController
    task_priority:
      type: sidestep/JointTrajectoryController
    compliant:
      type: sidestep/JointTrajectoryController
    joint_trajectory_controller:
      type: joint_trajectory_controller/JointTrajectoryController

# The vision interpolates between states. On two cores, all 500 a second would make its frames late.
joint_state_broadcaster:
  ros__parameters:
    update_rate: 125

follower:
  ros__parameters:
    law: follower
    joints: [shoulder_pan_joint, shoulder_lift_joint, elbow_joint, wrist_1_joint, wrist_2_joint, wrist_3_joint]
    command_interfaces: [position]
    state_interfaces: [position, velocity]
    interpolate_from_desired_state: true
    allow_nonzero_velocity_at_trajectory_end: true
    position_topics: [forward_position_controller/commands]
    constraints:
      goal_time: 1.0
      stopped_velocity_tolerance: 0.2
      shoulder_pan_joint: {trajectory: 0.2, goal: 0.01}
      shoulder_lift_joint: {trajectory: 0.2, goal: 0.01}
      elbow_joint: {trajectory: 0.2, goal: 0.01}
      wrist_1_joint: {trajectory: 0.2, goal: 0.01}
      wrist_2_joint: {trajectory: 0.2, goal: 0.01}
      wrist_3_joint: {trajectory: 0.2, goal: 0.01}

dls_apf:
  ros__parameters:
    law: dls_apf
    joints: [shoulder_pan_joint, shoulder_lift_joint, elbow_joint, wrist_1_joint, wrist_2_joint, wrist_3_joint]
    command_interfaces: [position]
    state_interfaces: [position, velocity]
    interpolate_from_desired_state: true
    allow_nonzero_velocity_at_trajectory_end: true
    position_topics: [forward_position_controller/commands]
    constraints:
      goal_time: 1.0
      stopped_velocity_tolerance: 0.2
      shoulder_pan_joint: {trajectory: 0.2, goal: 0.01}
      shoulder_lift_joint: {trajectory: 0.2, goal: 0.01}
      elbow_joint: {trajectory: 0.2, goal: 0.01}
      wrist_1_joint: {trajectory: 0.2, goal: 0.01}
      wrist_2_joint: {trajectory: 0.2, goal: 0.01}
      wrist_3_joint: {trajectory: 0.2, goal: 0.01}

d_apf:
  ros__parameters:
    law: d_apf
    joints: [shoulder_pan_joint, shoulder_lift_joint, elbow_joint, wrist_1_joint, wrist_2_joint, wrist_3_joint]
    command_interfaces: [position]
    state_interfaces: [position, velocity]
    interpolate_from_desired_state: true
    allow_nonzero_velocity_at_trajectory_end: true
    position_topics: [forward_position_controller/commands]
    constraints:
      goal_time: 1.0
      stopped_velocity_tolerance: 0.2
      shoulder_pan_joint: {trajectory: 0.2, goal: 0.01}
      shoulder_lift_joint: {trajectory: 0.2, goal: 0.01}
      elbow_joint: {trajectory: 0.2, goal: 0.01}
      wrist_1_joint: {trajectory: 0.2, goal: 0.01}
      wrist_2_joint: {trajectory: 0.2, goal: 0.01}
      wrist_3_joint: {trajectory: 0.2, goal: 0.01}

barrier:
  ros__parameters:
    law: barrier
    joints: [shoulder_pan_joint, shoulder_lift_joint, elbow_joint, wrist_1_joint, wrist_2_joint, wrist_3_joint]
    command_interfaces: [position]
    state_interfaces: [position, velocity]
    interpolate_from_desired_state: true
    allow_nonzero_velocity_at_trajectory_end: true
    position_topics: [forward_position_controller/commands]
    constraints:
      goal_time: 1.0
      stopped_velocity_tolerance: 0.2
      shoulder_pan_joint: {trajectory: 0.2, goal: 0.01}
      shoulder_lift_joint: {trajectory: 0.2, goal: 0.01}
      elbow_joint: {trajectory: 0.2, goal: 0.01}
      wrist_1_joint: {trajectory: 0.2, goal: 0.01}
      wrist_2_joint: {trajectory: 0.2, goal: 0.01}
      wrist_3_joint: {trajectory: 0.2, goal: 0.01}

detour:
  ros__parameters:
    law: detour
    joints: [shoulder_pan_joint, shoulder_lift_joint, elbow_joint, wrist_1_joint, wrist_2_joint, wrist_3_joint]
    command_interfaces: [position]
    state_interfaces: [position, velocity]
    interpolate_from_desired_state: true
    allow_nonzero_velocity_at_trajectory_end: true
    position_topics: [forward_position_controller/commands]
    constraints:
      goal_time: 1.0
      stopped_velocity_tolerance: 0.2
      shoulder_pan_joint: {trajectory: 0.2, goal: 0.01}
      shoulder_lift_joint: {trajectory: 0.2, goal: 0.01}
      elbow_joint: {trajectory: 0.2, goal: 0.01}
      wrist_1_joint: {trajectory: 0.2, goal: 0.01}
      wrist_2_joint: {trajectory: 0.2, goal: 0.01}
      wrist_3_joint: {trajectory: 0.2, goal: 0.01}

task_priority:
  ros__parameters:
    law: task_priority
    joints: [shoulder_pan_joint, shoulder_lift_joint, elbow_joint, wrist_1_joint, wrist_2_joint, wrist_3_joint]
    command_interfaces: [position]
    state_interfaces: [position, velocity]
    interpolate_from_desired_state: true
    allow_nonzero_velocity_at_trajectory_end: true
    position_topics: [forward_position_controller/commands]
    constraints:
      goal_time: 1.0
      stopped_velocity_tolerance: 0.2
      shoulder_pan_joint: {trajectory: 0.2, goal: 0.01}
      shoulder_lift_joint: {trajectory: 0.2, goal: 0.01}
      elbow_joint: {trajectory: 0.2, goal: 0.01}
      wrist_1_joint: {trajectory: 0.2, goal: 0.01}
      wrist_2_joint: {trajectory: 0.2, goal: 0.01}
      wrist_3_joint: {trajectory: 0.2, goal: 0.01}

# Loaded only on hardware that takes torques. It has no tolerances, as a hand may move the arm.
compliant:
  ros__parameters:
    law: compliant
    joints: [shoulder_pan_joint, shoulder_lift_joint, elbow_joint, wrist_1_joint, wrist_2_joint, wrist_3_joint]
    command_interfaces: [effort]
    state_interfaces: [position, velocity, effort]
    interactive_marker: true

joint_trajectory_controller:
  ros__parameters:
    joints: [shoulder_pan_joint, shoulder_lift_joint, elbow_joint, wrist_1_joint, wrist_2_joint, wrist_3_joint]
    command_interfaces: [position]
    state_interfaces: [position, velocity]
    interpolate_from_desired_state: true
    constraints:
      goal_time: 1.0
      stopped_velocity_tolerance: 0.2
      shoulder_pan_joint: {trajectory: 0.2, goal: 0.01}
      shoulder_lift_joint: {trajectory: 0.2, goal: 0.01}
      elbow_joint: {trajectory: 0.2, goal: 0.01}
      wrist_1_joint: {trajectory: 0.2, goal: 0.01}
      wrist_2_joint: {trajectory: 0.2, goal: 0.01}
      wrist_3_joint: {trajectory: 0.2, goal: 0.01}
