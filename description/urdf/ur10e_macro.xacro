<?xml version="1.0"?>
<!-- The UR10e, with the names, dimensions, limits and inertias that Universal Robots publishes.
     The shapes enclose the maker's collision meshes.
     kinematics_file is the YAML file that ur_calibration writes; without it the dimensions are nominal. -->
<robot xmlns:xacro="http://www.ros.org/wiki/xacro">
  <xacro:include filename="parts.xacro"/>

  <xacro:macro name="sidestep_ur10e_joint" params="name parent child key xyz rpy speed effort travel:=${2*pi}
                                                   kinematics_file:=^">
    <xacro:if value="${kinematics_file != ''}">
      <xacro:property name="own" value="${xacro.load_yaml(kinematics_file)['kinematics'][key]}"/>
      <xacro:property name="xyz" value="${own['x']} ${own['y']} ${own['z']}"/>
      <xacro:property name="rpy" value="${own['roll']} ${own['pitch']} ${own['yaw']}"/>
    </xacro:if>
    <xacro:sidestep_joint name="${name}" parent="${parent}" child="${child}" xyz="${xyz}" rpy="${rpy}"
      speed="${radians(speed)}" effort="${effort}" travel="${travel}"/>
  </xacro:macro>

  <xacro:macro name="sidestep_ur10e" params="parent tf_prefix:='' kinematics_file:='' *origin">
    <joint name="${tf_prefix}base_joint" type="fixed">
      <parent link="${parent}"/>
      <child link="${tf_prefix}base_link"/>
      <xacro:insert_block name="origin"/>
    </joint>

    <link name="${tf_prefix}base_link"/>
    <link name="${tf_prefix}base_link_inertia">
      <xacro:sidestep_cylinder along="z" xyz="0 0 0.05" radius="0.096" length="0.1002" colour="dark"/>
      <xacro:sidestep_inertial mass="4.0" xyz="0 0 0" ixx="0.00611" iyy="0.00611" izz="0.01125"/>
    </link>
    <link name="${tf_prefix}shoulder_link">
      <xacro:sidestep_cylinder along="z" xyz="0 0 0.0065" radius="0.078" length="0.179" colour="joint"/>
      <xacro:sidestep_cylinder along="y" xyz="0 -0.058 0" radius="0.098" length="0.076" colour="joint"/>
      <xacro:sidestep_box xyz="0 -0.03 0.00625" size="0.154 0.06 0.1775" colour="joint"/>
      <xacro:sidestep_inertial mass="7.369" xyz="0.021 -0.027 0" ixx="0.03408" iyy="0.02156" izz="0.03529"/>
    </link>
    <link name="${tf_prefix}upper_arm_link">
      <xacro:sidestep_cylinder along="z" xyz="0 0 0.182" radius="0.079" length="0.178" colour="joint"/>
      <xacro:sidestep_cylinder along="z" xyz="-0.6127 0 0.1735" radius="0.069" length="0.157" colour="joint"/>
      <xacro:sidestep_box xyz="-0.185 0 0.182" size="0.37 0.154 0.176" colour="shell"/>
      <xacro:sidestep_box xyz="-0.49135 0 0.17775" size="0.2427 0.137 0.1635" colour="shell"/>
      <xacro:sidestep_inertial mass="13.051" xyz="-0.2327 0 0.158" ixx="0.02814" iyy="0.77068" izz="0.76943"/>
    </link>
    <link name="${tf_prefix}forearm_link">
      <xacro:sidestep_cylinder along="z" xyz="-0.57155 0 0.0435" radius="0.057" length="0.129" colour="joint"/>
      <xacro:sidestep_box xyz="-0.38577 0 0.0435" size="0.37155 0.112 0.127" colour="shell"/>
      <xacro:sidestep_box xyz="-0.118 0 0.042" size="0.164 0.118 0.124" colour="shell"/>
      <xacro:sidestep_sphere xyz="-0.036 0 0.042" radius="0.062" colour="joint"/>
      <xacro:sidestep_box xyz="-0.018 0 0.054" size="0.036 0.118 0.096" colour="shell"/>
      <xacro:sidestep_cylinder along="z" xyz="0 0 0.0715" radius="0.061" length="0.063" colour="joint"/>
      <xacro:sidestep_sphere xyz="-0.008 0 0.046" radius="0.064" colour="joint"/>
      <xacro:sidestep_inertial mass="3.989" xyz="-0.33155 0 0.068" ixx="0.01014" iyy="0.30928" izz="0.30646"/>
    </link>
    <link name="${tf_prefix}wrist_1_link">
      <xacro:sidestep_cylinder along="y" xyz="0 -0.0045 0" radius="0.049" length="0.128" colour="joint"/>
      <xacro:sidestep_cylinder along="z" xyz="0 0 -0.0345" radius="0.061" length="0.069" colour="joint"/>
      <xacro:sidestep_box xyz="0 -0.0045 -0.029" size="0.096 0.127 0.058" colour="joint"/>
      <xacro:sidestep_inertial mass="2.1" xyz="0 -0.018 0.007" ixx="0.00296" iyy="0.00258" izz="0.00222"/>
    </link>
    <link name="${tf_prefix}wrist_2_link">
      <xacro:sidestep_cylinder along="y" xyz="0 0.0055 0" radius="0.049" length="0.128" colour="shell"/>
      <xacro:sidestep_cylinder along="z" xyz="0 0 -0.027" radius="0.061" length="0.054" colour="shell"/>
      <xacro:sidestep_box xyz="0 0.0055 -0.026" size="0.096 0.127 0.052" colour="shell"/>
      <xacro:sidestep_inertial mass="1.98" xyz="0 0.018 -0.007" ixx="0.00296" iyy="0.00258" izz="0.00222"/>
    </link>
    <link name="${tf_prefix}wrist_3_link">
      <xacro:sidestep_cylinder along="z" xyz="0 -0.003 -0.0249" radius="0.05" length="0.0502" colour="dark"/>
      <xacro:sidestep_inertial mass="0.615" xyz="0 0 -0.026" ixx="0.0004" iyy="0.00041" izz="0.00034"/>
    </link>
    <link name="${tf_prefix}base"/>
    <link name="${tf_prefix}ft_frame"/>
    <link name="${tf_prefix}flange"/>
    <link name="${tf_prefix}tool0"/>

    <xacro:sidestep_ur10e_joint name="shoulder_pan_joint" parent="base_link_inertia" child="shoulder_link"
      key="shoulder" xyz="0 0 0.1807" rpy="0 0 0" speed="120" effort="330"/>
    <xacro:sidestep_ur10e_joint name="shoulder_lift_joint" parent="shoulder_link" child="upper_arm_link"
      key="upper_arm" xyz="0 0 0" rpy="${pi/2} 0 0" speed="120" effort="330"/>
    <xacro:sidestep_ur10e_joint name="elbow_joint" parent="upper_arm_link" child="forearm_link"
      key="forearm" xyz="-0.6127 0 0" rpy="0 0 0" speed="180" effort="150" travel="${pi}"/>
    <xacro:sidestep_ur10e_joint name="wrist_1_joint" parent="forearm_link" child="wrist_1_link"
      key="wrist_1" xyz="-0.57155 0 0.17415" rpy="0 0 0" speed="180" effort="54"/>
    <xacro:sidestep_ur10e_joint name="wrist_2_joint" parent="wrist_1_link" child="wrist_2_link"
      key="wrist_2" xyz="0 -0.11985 0" rpy="${pi/2} 0 0" speed="180" effort="54"/>
    <xacro:sidestep_ur10e_joint name="wrist_3_joint" parent="wrist_2_link" child="wrist_3_link"
      key="wrist_3" xyz="0 0.11655 0" rpy="${-pi/2} 0 0" speed="180" effort="54"/>

    <xacro:sidestep_fixed name="base_link-base_link_inertia" parent="base_link" child="base_link_inertia"
      rpy="0 0 ${pi}"/>
    <xacro:sidestep_fixed name="base_link-base_fixed_joint" parent="base_link" child="base" rpy="0 0 ${pi}"/>
    <xacro:sidestep_fixed name="wrist_3_link-ft_frame" parent="wrist_3_link" child="ft_frame" rpy="${pi} 0 0"/>
    <xacro:sidestep_fixed name="wrist_3-flange" parent="wrist_3_link" child="flange" rpy="0 ${-pi/2} ${-pi/2}"/>
    <xacro:sidestep_fixed name="flange-tool0" parent="flange" child="tool0" rpy="${pi/2} 0 ${pi/2}"/>
  </xacro:macro>
</robot>
