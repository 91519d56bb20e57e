<?xml version="1.0"?>
<robot xmlns:xacro="http://www.ros.org/wiki/xacro" name="ur10e">
  <xacro:arg name="tf_prefix" default=""/>
  <xacro:arg name="kinematics_file" default=""/>
  <xacro:include filename="ur10e_macro.xacro"/>

  <link name="world"/>
  <xacro:sidestep_ur10e parent="world" tf_prefix="$(arg tf_prefix)" kinematics_file="$(arg kinematics_file)">
    <origin xyz="0 0 0" rpy="0 0 0"/>
  </xacro:sidestep_ur10e>
</robot>
