<?xml version="1.0"?>
<robot xmlns:xacro="http://www.ros.org/wiki/xacro" name="ur10e">
  <xacro:arg name="tf_prefix" default=""/>
  <xacro:arg name="kinematics_file" default=""/>
  <xacro:include filename="ur10e_macro.xacro"/>

  <link name="world"/>
  <xacro:sidestep_ur10e parent="world" tf_prefix="$(arg tf_prefix)" kinematics_file="$(arg kinematics_file)">
    <origin xyz="0 0 0" rpy="0 0 0"/>
  </xacro:sidestep_ur10e>

  <sidestep>
    <xacro:sidestep_start name="home" tf_prefix="$(arg tf_prefix)" positions="0 -1.2 1.5 -1.87 -1.57 0"
      joints="shoulder_pan_joint shoulder_lift_joint elbow_joint wrist_1_joint wrist_2_joint wrist_3_joint"/>
  </sidestep>
</robot>
