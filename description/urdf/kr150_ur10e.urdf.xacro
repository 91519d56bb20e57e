<?xml version="1.0"?>
<!-- A UR10e on the flange of a KUKA KR 150 R3100-2, as one chain of twelve joints.
     The KR 150 has the dimensions, ranges and speeds of ROS-Industrial's description. Its shapes are our own,
     and its masses and torque limits are stand-ins. -->
<robot xmlns:xacro="http://www.ros.org/wiki/xacro" name="kr150_ur10e">
  <xacro:arg name="tf_prefix" default=""/>
  <xacro:arg name="kinematics_file" default=""/>
  <xacro:property name="tf_prefix" value="$(arg tf_prefix)"/>
  <xacro:include filename="ur10e_macro.xacro"/>

  <xacro:macro name="kuka_joint" params="number parent xyz axis lower upper speed effort">
    <xacro:sidestep_joint name="joint_a${number}" parent="${parent}" child="kuka_link_${number}" xyz="${xyz}" rpy="0 0 0"
      axis="${axis}" middle="${radians(lower + upper) / 2}" travel="${radians(upper - lower) / 2}"
      speed="${radians(speed)}" effort="${effort}"/>
  </xacro:macro>

  <link name="world"/>
  <joint name="${tf_prefix}kuka_base_joint" type="fixed">
    <parent link="world"/>
    <child link="${tf_prefix}kuka_base"/>
  </joint>
  <link name="${tf_prefix}kuka_base">
    <xacro:sidestep_cylinder along="z" xyz="0 0 0.175" radius="0.44" length="0.35" colour="dark"/>
    <xacro:sidestep_box xyz="-0.5 0 0.15" size="0.52 0.5 0.3" colour="dark"/>
  </link>
  <link name="${tf_prefix}kuka_link_1">
    <xacro:sidestep_cylinder along="z" xyz="0 0 -0.2" radius="0.36" length="0.19" colour="amber"/>
    <xacro:sidestep_cylinder along="y" xyz="0.33 -0.06 0" radius="0.19" length="0.65" colour="amber"/>
    <xacro:sidestep_box xyz="-0.1 -0.06 -0.02" size="0.86 0.5 0.3" colour="amber"/>
    <xacro:sidestep_solid along="z" xyz="0 0 -0.15" radius="0.4" length="0.5" mass="350"/>
  </link>
  <link name="${tf_prefix}kuka_link_2">
    <xacro:sidestep_cylinder along="y" xyz="0 -0.28 0" radius="0.21" length="0.26" colour="amber"/>
    <xacro:sidestep_cylinder along="x" xyz="0.675 -0.27 0" radius="0.15" length="1.35" colour="amber"/>
    <xacro:sidestep_cylinder along="y" xyz="1.35 -0.27 0" radius="0.17" length="0.26" colour="amber"/>
    <xacro:sidestep_solid along="x" xyz="0.55 -0.27 0" radius="0.17" length="1.35" mass="250"/>
  </link>
  <link name="${tf_prefix}kuka_link_3">
    <xacro:sidestep_cylinder along="x" xyz="-0.03 0 0.06" radius="0.2" length="0.66" colour="amber"/>
    <xacro:sidestep_cylinder along="x" xyz="0.69 0 0.115" radius="0.115" length="0.78" colour="amber"/>
    <xacro:sidestep_solid along="x" xyz="0.2 0 0.09" radius="0.17" length="1.4" mass="170"/>
  </link>
  <link name="${tf_prefix}kuka_link_4">
    <xacro:sidestep_cylinder along="x" xyz="-0.13 0 0" radius="0.102" length="0.44" colour="amber"/>
    <xacro:sidestep_solid along="x" xyz="-0.13 0 0" radius="0.1" length="0.44" mass="35"/>
  </link>
  <link name="${tf_prefix}kuka_link_5">
    <xacro:sidestep_cylinder along="y" xyz="0 0.02 0" radius="0.105" length="0.29" colour="amber"/>
    <xacro:sidestep_cylinder along="x" xyz="0.1 0 0" radius="0.1" length="0.16" colour="amber"/>
    <xacro:sidestep_solid along="x" xyz="0.05 0 0" radius="0.1" length="0.3" mass="25"/>
  </link>
  <link name="${tf_prefix}kuka_link_6">
    <xacro:sidestep_cylinder along="x" xyz="-0.0225 0 0" radius="0.071" length="0.045" colour="dark"/>
    <xacro:sidestep_solid along="x" xyz="-0.0225 0 0" radius="0.07" length="0.045" mass="5"/>
  </link>

  <xacro:kuka_joint number="1" parent="kuka_base" xyz="0 0 0.645" axis="0 0 -1" lower="-185" upper="185" speed="105" effort="15000"/>
  <xacro:kuka_joint number="2" parent="kuka_link_1" xyz="0.33 0 0" axis="0 1 0" lower="-140" upper="-5" speed="107" effort="20000"/>
  <xacro:kuka_joint number="3" parent="kuka_link_2" xyz="1.35 0 0" axis="0 1 0" lower="-120" upper="168" speed="114" effort="10000"/>
  <xacro:kuka_joint number="4" parent="kuka_link_3" xyz="1.42 0 0.115" axis="-1 0 0" lower="-350" upper="350" speed="190" effort="2000"/>
  <xacro:kuka_joint number="5" parent="kuka_link_4" xyz="0 0 0" axis="0 1 0" lower="-125" upper="125" speed="180" effort="2000"/>
  <xacro:kuka_joint number="6" parent="kuka_link_5" xyz="0.215 0 0" axis="-1 0 0" lower="-350" upper="350" speed="260" effort="1000"/>

  <xacro:sidestep_ur10e parent="${tf_prefix}kuka_link_6" tf_prefix="${tf_prefix}" kinematics_file="$(arg kinematics_file)">
    <origin xyz="0 0 0" rpy="0 ${pi/2} 0"/>
  </xacro:sidestep_ur10e>

  <sidestep>
    <xacro:property name="names" value="joint_a1 joint_a2 joint_a3 joint_a4 joint_a5 joint_a6 shoulder_pan_joint
      shoulder_lift_joint elbow_joint wrist_1_joint wrist_2_joint wrist_3_joint"/>
    <xacro:sidestep_start name="home" joints="${names}" positions="0 -1.57 1.57 0 0.5 0 0 -1.2 1.5 -1.87 -1.57 0"/>
    <xacro:sidestep_start name="low" joints="${names}" positions="0.3 -1.1 1.3 0 0.3 0 0 -1.5 1.0 -2.1 -1.57 0"/>
  </sidestep>
</robot>
