<?xml version="1.0"?>
<!-- The SUPSI arm, with the joint frames of Table 7.3 in D. Rodríguez Guerra's thesis (2023).
     The thesis gives no lengths, masses or limits: see supsi.urdf.xacro for stand-ins and units. -->
<robot xmlns:xacro="http://www.ros.org/wiki/xacro">
  <xacro:include filename="parts.xacro"/>

  <xacro:macro name="sidestep_supsi" params="parent tf_prefix:='' d1 d2 a3 a4 d5 d6 b6 d_ee radius mass
                                             travel arm_speed wrist_speed arm_effort wrist_effort *origin">
    <xacro:property name="slim" value="${0.7 * radius}"/>
    <!-- The upper arm runs beside the shoulder, and the forearm comes back to the shoulder's plane. -->
    <xacro:property name="beside" value="${2 * radius}"/>

    <joint name="${tf_prefix}base_joint" type="fixed">
      <parent link="${parent}"/>
      <child link="${tf_prefix}base_link"/>
      <xacro:insert_block name="origin"/>
    </joint>

    <link name="${tf_prefix}base_link">
      <xacro:sidestep_cylinder along="z" xyz="0 0 ${d1/2}" radius="${1.3*radius}" length="${d1}" colour="dark"/>
      <xacro:sidestep_solid along="z" xyz="0 0 ${d1/2}" radius="${1.3*radius}" length="${d1}" mass="${0.15*mass}"/>
    </link>
    <link name="${tf_prefix}link_1">
      <xacro:sidestep_cylinder along="z" xyz="0 0 ${d2/2}" radius="${radius}" length="${d2}" colour="amber"/>
      <xacro:sidestep_cylinder along="y" xyz="0 0 ${d2}" radius="${radius}" length="${beside}" colour="amber"/>
      <xacro:sidestep_solid along="z" xyz="0 0 ${d2}" radius="${radius}" length="${d2}" mass="${0.22*mass}"/>
    </link>
    <link name="${tf_prefix}link_2">
      <xacro:sidestep_cylinder along="x" xyz="${-a3/2} 0 ${beside}" radius="${0.85*radius}" length="${a3}" colour="shell"/>
      <xacro:sidestep_cylinder along="z" xyz="0 0 ${beside}" radius="${radius}" length="${beside}" colour="amber"/>
      <xacro:sidestep_cylinder along="z" xyz="${-a3} 0 ${beside}" radius="${radius}" length="${beside}" colour="amber"/>
      <xacro:sidestep_solid along="x" xyz="${-a3/2} 0 ${beside}" radius="${radius}" length="${a3}" mass="${0.33*mass}"/>
    </link>
    <link name="${tf_prefix}link_3">
      <xacro:sidestep_cylinder along="x" xyz="${-a4/2} 0 0" radius="${0.9*slim}" length="${a4}" colour="shell"/>
      <xacro:sidestep_cylinder along="z" xyz="0 0 0" radius="${0.85*radius}" length="${beside}" colour="amber"/>
      <xacro:sidestep_cylinder along="z" xyz="${-a4} 0 0" radius="${slim}" length="${2*slim}" colour="amber"/>
      <xacro:sidestep_solid along="x" xyz="${-a4/2} 0 0" radius="${slim}" length="${a4}" mass="${0.16*mass}"/>
    </link>
    <link name="${tf_prefix}link_4">
      <xacro:sidestep_cylinder along="z" xyz="0 0 ${(slim+d5)/2}" radius="${slim}" length="${fabs(d5-slim)}" colour="shell"/>
      <xacro:sidestep_cylinder along="y" xyz="0 0 ${d5}" radius="${slim}" length="${2*slim}" colour="shell"/>
      <xacro:sidestep_solid along="y" xyz="0 0 ${d5}" radius="${slim}" length="${2*slim}" mass="${0.06*mass}"/>
    </link>
    <link name="${tf_prefix}link_5">
      <xacro:sidestep_cylinder along="z" xyz="0 0 ${(slim+d6)/2}" radius="${slim}" length="${fabs(d6-slim)}" colour="amber"/>
      <xacro:sidestep_cylinder along="y" xyz="0 ${(b6-slim)/2} ${d6}" radius="${slim}" length="${b6+slim}" colour="amber"/>
      <xacro:sidestep_solid along="y" xyz="0 0 ${d6}" radius="${slim}" length="${b6+slim}" mass="${0.06*mass}"/>
    </link>
    <link name="${tf_prefix}link_6">
      <xacro:sidestep_cylinder along="z" xyz="0 0 ${d_ee/2}" radius="${0.85*slim}" length="${d_ee}" colour="dark"/>
      <xacro:sidestep_solid along="z" xyz="0 0 ${d_ee/2}" radius="${slim}" length="${d_ee}" mass="${0.02*mass}"/>
    </link>
    <link name="${tf_prefix}tool0"/>

    <xacro:sidestep_joint name="joint_1" parent="base_link" child="link_1" xyz="0 0 ${d1}" rpy="0 0 0"
      speed="${arm_speed}" effort="${arm_effort}" travel="${travel}"/>
    <xacro:sidestep_joint name="joint_2" parent="link_1" child="link_2" xyz="0 0 ${d2}" rpy="${pi/2} ${pi/2} 0"
      speed="${arm_speed}" effort="${arm_effort}" travel="${travel}"/>
    <xacro:sidestep_joint name="joint_3" parent="link_2" child="link_3" xyz="${-a3} 0 0" rpy="0 0 ${-pi/2}"
      speed="${arm_speed}" effort="${arm_effort}" travel="${travel}"/>
    <xacro:sidestep_joint name="joint_4" parent="link_3" child="link_4" xyz="${-a4} 0 0" rpy="0 0 ${-pi/2}"
      speed="${wrist_speed}" effort="${wrist_effort}" travel="${travel}"/>
    <xacro:sidestep_joint name="joint_5" parent="link_4" child="link_5" xyz="0 0 ${d5}" rpy="0 ${-pi/2} ${pi/2}"
      speed="${wrist_speed}" effort="${wrist_effort}" travel="${travel}"/>
    <xacro:sidestep_joint name="joint_6" parent="link_5" child="link_6" xyz="0 ${b6} ${d6}" rpy="${-pi/2} ${pi} 0"
      speed="${wrist_speed}" effort="${wrist_effort}" travel="${travel}"/>
    <xacro:sidestep_fixed name="link_6-tool0" parent="link_6" child="tool0" xyz="0 0 ${d_ee}"/>
  </xacro:macro>
</robot>
