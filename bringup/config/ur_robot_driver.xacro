<?xml version="1.0"?>
<!-- The <ros2_control> tag of Universal Robots' driver. Give these arguments in driver_settings. -->
<robot xmlns:xacro="http://www.ros.org/wiki/xacro" name="ur">
  <xacro:arg name="ur_type" default="ur10e"/>
  <xacro:arg name="tf_prefix" default=""/>
  <xacro:arg name="kinematics_file" default="$(find ur_description)/config/$(arg ur_type)/default_kinematics.yaml"/>
  <xacro:arg name="headless_mode" default="false"/>
  <xacro:arg name="use_mock_hardware" default="false"/>
  <xacro:arg name="reverse_ip" default="0.0.0.0"/>  <!-- the driver's word for "find it out" -->
  <xacro:arg name="reverse_port" default="50001"/>
  <xacro:arg name="script_sender_port" default="50002"/>
  <xacro:arg name="trajectory_port" default="50003"/>
  <xacro:arg name="script_command_port" default="50004"/>

  <xacro:include filename="$(find ur_robot_driver)/urdf/ur.ros2_control.xacro"/>
  <xacro:ur_ros2_control name="arm_hardware" robot_ip="$(arg address)" ur_type="$(arg ur_type)" tf_prefix="$(arg tf_prefix)"
    kinematics_parameters_file="$(arg kinematics_file)"
    headless_mode="$(arg headless_mode)" use_mock_hardware="$(arg use_mock_hardware)"
    script_filename="$(find ur_client_library)/resources/external_control.urscript"
    input_recipe_filename="$(find ur_robot_driver)/resources/rtde_input_recipe.txt"
    output_recipe_filename="$(find ur_robot_driver)/resources/rtde_output_recipe.txt"
    reverse_ip="$(arg reverse_ip)" reverse_port="$(arg reverse_port)" script_sender_port="$(arg script_sender_port)"
    trajectory_port="$(arg trajectory_port)" script_command_port="$(arg script_command_port)"/>
</robot>
