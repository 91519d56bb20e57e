<?xml version="1.0"?>
<robot xmlns:xacro="http://www.ros.org/wiki/xacro" name="supsi">
  <xacro:arg name="tf_prefix" default=""/>

  <!-- Every default below is a stand-in, not a measurement. Give the real arm's before moving one. -->
  <xacro:arg name="d1" default="0.12"/>          <!-- m, base to joint 1 -->
  <xacro:arg name="d2" default="0.13"/>          <!-- m, joint 1 to the shoulder -->
  <xacro:arg name="a3" default="0.6"/>           <!-- m, upper arm -->
  <xacro:arg name="a4" default="0.55"/>          <!-- m, forearm -->
  <xacro:arg name="d5" default="0.14"/>          <!-- m, along axis 4 to axis 5 -->
  <xacro:arg name="d6" default="0.12"/>          <!-- m, along axis 5 to axis 6 -->
  <xacro:arg name="b6" default="0.07"/>          <!-- m, along axis 6 to joint 6 -->
  <xacro:arg name="d_ee" default="0.04"/>        <!-- m, joint 6 to tool0 -->
  <xacro:arg name="radius" default="0.065"/>     <!-- m, of the large joints' housings -->
  <xacro:arg name="mass" default="30"/>          <!-- kg, the whole arm -->
  <xacro:arg name="travel" default="6.283185"/>   <!-- rad, each joint either way from zero -->
  <xacro:arg name="arm_speed" default="2.0"/>    <!-- rad/s, joints 1 to 3 -->
  <xacro:arg name="wrist_speed" default="3.0"/>  <!-- rad/s, joints 4 to 6 -->
  <xacro:arg name="arm_effort" default="300"/>   <!-- N m -->
  <xacro:arg name="wrist_effort" default="50"/>  <!-- N m -->
  <xacro:include filename="supsi_macro.xacro"/>

  <link name="world"/>
  <xacro:sidestep_supsi parent="world" tf_prefix="$(arg tf_prefix)"
    d1="$(arg d1)" d2="$(arg d2)" a3="$(arg a3)" a4="$(arg a4)" d5="$(arg d5)" d6="$(arg d6)" b6="$(arg b6)"
    d_ee="$(arg d_ee)" radius="$(arg radius)" mass="$(arg mass)" travel="$(arg travel)"
    arm_speed="$(arg arm_speed)" wrist_speed="$(arg wrist_speed)"
    arm_effort="$(arg arm_effort)" wrist_effort="$(arg wrist_effort)">
    <origin xyz="0 0 0" rpy="0 0 0"/>
  </xacro:sidestep_supsi>
</robot>
