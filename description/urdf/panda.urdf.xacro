<?xml version="1.0"?>
<!-- A Franka Emika Panda with no hand, from its modified DH table and the limits of its data sheet.
     The shapes are our own. The masses are stand-ins, and the inertias are enlarged to stand for the motors', which
     a URDF cannot hold. For a real arm, use the maker's description. -->
<robot xmlns:xacro="http://www.ros.org/wiki/xacro" name="panda">
  <xacro:arg name="tf_prefix" default=""/>
  <xacro:property name="tf_prefix" value="$(arg tf_prefix)"/>
  <xacro:include filename="parts.xacro"/>

  <!-- Rx(alpha) Tx(a) Rz(q) Tz(d), with alpha in degrees. -->
  <xacro:macro name="panda_joint" params="number a d alpha lower upper speed effort">
    <xacro:sidestep_joint name="panda_joint${number}" parent="panda_link${number - 1}" child="panda_link${number}"
      xyz="${a} ${-d * sin(radians(alpha))} ${d * cos(radians(alpha))}" rpy="${radians(alpha)} 0 0"
      middle="${(lower + upper) / 2}" travel="${(upper - lower) / 2}" speed="${speed}" effort="${effort}"/>
  </xacro:macro>

  <xacro:macro name="lump" params="mass xyz moment">
    <xacro:sidestep_inertial mass="${mass}" xyz="${xyz}" ixx="${moment}" iyy="${moment}" izz="${moment}"/>
  </xacro:macro>

  <link name="world"/>
  <joint name="${tf_prefix}panda_base_joint" type="fixed">
    <parent link="world"/>
    <child link="${tf_prefix}panda_link0"/>
  </joint>
  <link name="${tf_prefix}panda_link0">
    <xacro:sidestep_cylinder along="z" xyz="-0.02 0 0.07" radius="0.1" length="0.14" colour="shell"/>
  </link>
  <link name="${tf_prefix}panda_link1">
    <xacro:sidestep_cylinder along="z" xyz="0 0 -0.1" radius="0.06" length="0.19" colour="shell"/>
    <xacro:lump mass="5.0" xyz="0 0 -0.05" moment="0.2"/>
  </link>
  <link name="${tf_prefix}panda_link2">
    <xacro:sidestep_cylinder along="z" xyz="0 0 0" radius="0.062" length="0.22" colour="dark"/>
    <xacro:sidestep_cylinder along="y" xyz="0 -0.1 0" radius="0.06" length="0.19" colour="shell"/>
    <xacro:lump mass="0.7" xyz="0 -0.03 0" moment="0.2"/>
  </link>
  <link name="${tf_prefix}panda_link3">
    <xacro:sidestep_cylinder along="z" xyz="0 0 -0.07" radius="0.058" length="0.11" colour="shell"/>
    <xacro:sidestep_sphere xyz="0.03 0 -0.02" radius="0.062" colour="shell"/>
    <xacro:lump mass="3.2" xyz="0.03 0.04 -0.07" moment="0.15"/>
  </link>
  <link name="${tf_prefix}panda_link4">
    <xacro:sidestep_cylinder along="z" xyz="0 0 0" radius="0.056" length="0.2" colour="dark"/>
    <xacro:sidestep_sphere xyz="-0.05 0.04 0" radius="0.058" colour="shell"/>
    <xacro:sidestep_cylinder along="y" xyz="-0.0825 0.085 0" radius="0.056" length="0.08" colour="shell"/>
    <xacro:lump mass="3.6" xyz="-0.05 0.1 0.03" moment="0.15"/>
  </link>
  <link name="${tf_prefix}panda_link5">
    <xacro:sidestep_cylinder along="z" xyz="0 0.02 -0.14" radius="0.052" length="0.24" colour="shell"/>
    <xacro:lump mass="1.2" xyz="0 0.04 -0.04" moment="0.06"/>
  </link>
  <link name="${tf_prefix}panda_link6">
    <xacro:sidestep_cylinder along="z" xyz="0 0 -0.02" radius="0.048" length="0.15" colour="dark"/>
    <xacro:sidestep_cylinder along="y" xyz="0.088 0.01 0" radius="0.045" length="0.13" colour="shell"/>
    <xacro:lump mass="1.7" xyz="0.06 -0.01 -0.01" moment="0.06"/>
  </link>
  <link name="${tf_prefix}panda_link7">
    <xacro:sidestep_cylinder along="z" xyz="0 0 0.08" radius="0.044" length="0.054" colour="dark"/>
    <xacro:lump mass="0.7" xyz="0 0 0.06" moment="0.06"/>
  </link>
  <link name="${tf_prefix}panda_link8"/>

  <xacro:panda_joint number="1" a="0" d="0.333" alpha="0" lower="-2.8973" upper="2.8973" speed="2.175" effort="87"/>
  <xacro:panda_joint number="2" a="0" d="0" alpha="-90" lower="-1.7628" upper="1.7628" speed="2.175" effort="87"/>
  <xacro:panda_joint number="3" a="0" d="0.316" alpha="90" lower="-2.8973" upper="2.8973" speed="2.175" effort="87"/>
  <xacro:panda_joint number="4" a="0.0825" d="0" alpha="90" lower="-3.0718" upper="-0.0698" speed="2.175" effort="87"/>
  <xacro:panda_joint number="5" a="-0.0825" d="0.384" alpha="-90" lower="-2.8973" upper="2.8973" speed="2.61" effort="12"/>
  <xacro:panda_joint number="6" a="0" d="0" alpha="90" lower="-0.0175" upper="3.7525" speed="2.61" effort="12"/>
  <xacro:panda_joint number="7" a="0.088" d="0" alpha="90" lower="-2.8973" upper="2.8973" speed="2.61" effort="12"/>
  <xacro:sidestep_fixed name="panda_joint8" parent="panda_link7" child="panda_link8" xyz="0 0 0.107"/>

  <sidestep>
    <xacro:sidestep_start name="home" positions="0 ${-pi / 4} 0 ${-3 * pi / 4} 0 ${pi / 2} ${pi / 4}"
      joints="panda_joint1 panda_joint2 panda_joint3 panda_joint4 panda_joint5 panda_joint6 panda_joint7"/>
  </sidestep>
</robot>
