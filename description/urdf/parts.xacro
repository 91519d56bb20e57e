<?xml version="1.0"?>
<!-- The shapes from which the bundled arms are built. Each is both seen and collided with. -->
<robot xmlns:xacro="http://www.ros.org/wiki/xacro">
  <xacro:property name="sidestep_colours" value="${dict(
    shell='0.80 0.82 0.85 1', joint='0.29 0.56 0.78 1', dark='0.24 0.26 0.30 1', amber='0.93 0.62 0.20 1')}"/>

  <xacro:macro name="sidestep_shape" params="xyz rpy:='0 0 0' colour *shape">
    <visual>
      <origin xyz="${xyz}" rpy="${rpy}"/>
      <geometry><xacro:insert_block name="shape"/></geometry>
      <material name="sidestep_${colour}"><color rgba="${sidestep_colours[colour]}"/></material>
    </visual>
    <collision>
      <origin xyz="${xyz}" rpy="${rpy}"/>
      <geometry><xacro:insert_block name="shape"/></geometry>
    </collision>
  </xacro:macro>

  <!-- Each shape is centred at xyz. A cylinder lies along the axis x, y or z. -->
  <xacro:macro name="sidestep_cylinder" params="along xyz radius length colour">
    <xacro:sidestep_shape xyz="${xyz}" rpy="${pi/2 * (along == 'y')} ${pi/2 * (along == 'x')} 0" colour="${colour}">
      <cylinder radius="${radius}" length="${length}"/>
    </xacro:sidestep_shape>
  </xacro:macro>

  <xacro:macro name="sidestep_box" params="xyz size colour">
    <xacro:sidestep_shape xyz="${xyz}" colour="${colour}"><box size="${size}"/></xacro:sidestep_shape>
  </xacro:macro>

  <xacro:macro name="sidestep_sphere" params="xyz radius colour">
    <xacro:sidestep_shape xyz="${xyz}" colour="${colour}"><sphere radius="${radius}"/></xacro:sidestep_shape>
  </xacro:macro>

  <!-- Principal moments (kg m²) along the link's axes, about the centre of mass xyz. -->
  <xacro:macro name="sidestep_inertial" params="mass xyz ixx iyy izz">
    <inertial>
      <origin xyz="${xyz}"/>
      <mass value="${mass}"/>
      <inertia ixx="${ixx}" iyy="${iyy}" izz="${izz}" ixy="0" ixz="0" iyz="0"/>
    </inertial>
  </xacro:macro>

  <!-- The inertia of a solid cylinder: m r²/2 about its axis, and m (3 r² + l²)/12 across it. -->
  <xacro:macro name="sidestep_solid" params="along xyz radius length mass">
    <xacro:property name="about" value="${mass * radius**2 / 2}"/>
    <xacro:property name="across" value="${mass * (3 * radius**2 + length**2) / 12}"/>
    <xacro:sidestep_inertial mass="${mass}" xyz="${xyz}" ixx="${about if along == 'x' else across}"
      iyy="${about if along == 'y' else across}" izz="${about if along == 'z' else across}"/>
  </xacro:macro>

  <!-- speed is in rad/s, effort in N m, and the joint turns by travel (rad) either way from middle. -->
  <xacro:macro name="sidestep_joint" params="name parent child xyz rpy speed effort travel middle:=0 axis:='0 0 1'
                                             tf_prefix:=^">
    <joint name="${tf_prefix}${name}" type="revolute">
      <parent link="${tf_prefix}${parent}"/>
      <child link="${tf_prefix}${child}"/>
      <origin xyz="${xyz}" rpy="${rpy}"/>
      <axis xyz="${axis}"/>
      <limit lower="${middle - travel}" upper="${middle + travel}" velocity="${speed}" effort="${effort}"/>
    </joint>
  </xacro:macro>

  <xacro:macro name="sidestep_fixed" params="name parent child xyz:='0 0 0' rpy:='0 0 0' tf_prefix:=^">
    <joint name="${tf_prefix}${name}" type="fixed">
      <parent link="${tf_prefix}${parent}"/>
      <child link="${tf_prefix}${child}"/>
      <origin xyz="${xyz}" rpy="${rpy}"/>
    </joint>
  </xacro:macro>

  <!-- A named joint vector, for the <sidestep> element. -->
  <xacro:macro name="sidestep_start" params="name joints positions tf_prefix:=^">
    <start name="${name}" joints="${' '.join([tf_prefix + joint for joint in joints.split()])}" positions="${positions}"/>
  </xacro:macro>
</robot>
