<?xml version="1.0"?>
<!-- A two-armed Baxter with a turning head, on a base that drives in the plane: 18 joints and 32 range rays.
     The DH table, the ranges and the rays are those of Adami's 2024 thesis, and the arms' mounts are the maker's.
     The shapes are our own, and the masses and torque limits are stand-ins.
     With mobile:=false the base is fixed, and the root link is the torso. -->
<robot xmlns:xacro="http://www.ros.org/wiki/xacro" name="baxter">
  <xacro:arg name="tf_prefix" default=""/>
  <xacro:arg name="mobile" default="true"/>
  <xacro:property name="tf_prefix" value="$(arg tf_prefix)"/>
  <xacro:include filename="parts.xacro"/>

  <!-- A link of the classic DH table: d along its joint's axis, and then a along x. -->
  <xacro:macro name="dh_link" params="name d a radius mass colour">
    <link name="${tf_prefix}${name}">
      <xacro:sidestep_cylinder along="z" xyz="0 0 ${d / 2}" radius="${radius}" length="${max(d, 1.6 * radius)}" colour="${colour}"/>
      <xacro:if value="${a > 0.05}">
        <xacro:sidestep_sphere xyz="${a / 2} 0 ${d}" radius="${radius}" colour="${colour}"/>
      </xacro:if>
      <xacro:sidestep_solid along="z" xyz="0 0 ${d / 2}" radius="${radius}" length="${max(d, 0.1)}" mass="${mass}"/>
    </link>
  </xacro:macro>

  <xacro:macro name="arm_joint" params="name parent xyz rpy lower upper speed:=1.5 effort:=100 side:=^">
    <xacro:sidestep_joint name="${side}_${name}" parent="${parent}" child="${side}_${name}_link" xyz="${xyz}" rpy="${rpy}"
      middle="${(lower + upper) / 2}" travel="${(upper - lower) / 2}" speed="${speed}" effort="${effort}"/>
  </xacro:macro>

  <xacro:macro name="arm" params="side sign">
    <xacro:dh_link name="${side}_s0_link" d="0.27035" a="0.069" radius="0.075" mass="5.7" colour="dark"/>
    <xacro:dh_link name="${side}_s1_link" d="0" a="0" radius="0.07" mass="3.2" colour="amber"/>
    <xacro:dh_link name="${side}_e0_link" d="0.36442" a="0.069" radius="0.06" mass="4.3" colour="amber"/>
    <xacro:dh_link name="${side}_e1_link" d="0" a="0" radius="0.06" mass="2.1" colour="dark"/>
    <xacro:dh_link name="${side}_w0_link" d="0.37429" a="0.01" radius="0.045" mass="2.2" colour="amber"/>
    <xacro:dh_link name="${side}_w1_link" d="0" a="0" radius="0.05" mass="1.6" colour="dark"/>
    <xacro:dh_link name="${side}_w2_link" d="0.2295" a="0" radius="0.04" mass="0.5" colour="shell"/>
    <link name="${tf_prefix}${side}_hand"/>

    <xacro:arm_joint name="s0" parent="torso" xyz="0.064027 ${sign * 0.259027} 0.129626" rpy="0 0 ${sign * pi / 4}" lower="-1.70168" upper="1.70168"/>
    <xacro:arm_joint name="s1" parent="${side}_s0_link" xyz="0.069 0 0.27035" rpy="${-pi / 2} ${pi / 2} 0" lower="-2.147" upper="1.047"/>
    <xacro:arm_joint name="e0" parent="${side}_s1_link" xyz="0 0 0" rpy="${pi / 2} 0 0" lower="-3.05418" upper="3.05418"/>
    <xacro:arm_joint name="e1" parent="${side}_e0_link" xyz="0.069 0 0.36442" rpy="${-pi / 2} 0 0" lower="-0.05" upper="2.618"/>
    <xacro:arm_joint name="w0" parent="${side}_e1_link" xyz="0 0 0" rpy="${pi / 2} 0 0" lower="-3.059" upper="3.059" speed="4" effort="25"/>
    <xacro:arm_joint name="w1" parent="${side}_w0_link" xyz="0.01 0 0.37429" rpy="${-pi / 2} 0 0" lower="-1.57" upper="2.094" speed="4" effort="25"/>
    <xacro:arm_joint name="w2" parent="${side}_w1_link" xyz="0 0 0" rpy="${pi / 2} 0 0" lower="-3.059" upper="3.059" speed="4" effort="25"/>
    <xacro:sidestep_fixed name="${side}_hand_joint" parent="${side}_w2_link" child="${side}_hand" xyz="0 0 0.2295"/>
  </xacro:macro>

  <!-- count rays, evenly spaced about the link's z axis, that look outwards. -->
  <xacro:macro name="ring" params="link count radius z at:=0">
    <xacro:property name="angle" value="${2 * pi * at / count}"/>
    <ray link="${tf_prefix}${link}" xyz="${radius * cos(angle)} ${radius * sin(angle)} ${z}"
      direction="${cos(angle)} ${sin(angle)} 0" range="2"/>
    <xacro:if value="${at + 1 != count}">
      <xacro:ring link="${link}" count="${count}" radius="${radius}" z="${z}" at="${at + 1}"/>
    </xacro:if>
  </xacro:macro>

  <xacro:macro name="arm_rays" params="side">
    <xacro:ring link="${side}_e0_link" count="4" radius="0.075" z="0.1"/>
    <xacro:ring link="${side}_w0_link" count="4" radius="0.05" z="0.1"/>
    <xacro:ring link="${side}_w2_link" count="4" radius="0.075" z="0"/>
  </xacro:macro>

  <xacro:macro name="drive" params="name type parent child axis speed xyz:='0 0 0'">
    <joint name="${tf_prefix}${name}" type="${type}">
      <parent link="${parent}"/>
      <child link="${tf_prefix}${child}"/>
      <origin xyz="${xyz}"/>
      <axis xyz="${axis}"/>
      <limit lower="-50" upper="50" velocity="${speed}" effort="3000"/>
    </joint>
  </xacro:macro>

  <xacro:if value="$(arg mobile)">
    <link name="world"/>
    <link name="${tf_prefix}base_x_link"><xacro:sidestep_solid along="z" xyz="0 0 0" radius="0.2" length="0.1" mass="1"/></link>
    <link name="${tf_prefix}base_y_link"><xacro:sidestep_solid along="z" xyz="0 0 0" radius="0.2" length="0.1" mass="1"/></link>
    <xacro:drive name="base_x" type="prismatic" parent="world" child="base_x_link" axis="1 0 0" speed="1"/>
    <xacro:drive name="base_y" type="prismatic" parent="${tf_prefix}base_x_link" child="base_y_link" axis="0 1 0" speed="1"/>
    <xacro:drive name="base_yaw" type="continuous" parent="${tf_prefix}base_y_link" child="torso" axis="0 0 1" speed="1" xyz="0 0 0.924"/>
  </xacro:if>
  <link name="${tf_prefix}torso">
    <xacro:sidestep_cylinder along="z" xyz="0 0 -0.83" radius="0.2" length="0.16" colour="dark"/>
    <xacro:sidestep_cylinder along="z" xyz="0 0 -0.4" radius="0.12" length="0.72" colour="shell"/>
    <xacro:sidestep_cylinder along="z" xyz="0 0 0.25" radius="0.16" length="0.6" colour="dark"/>
    <xacro:sidestep_box xyz="0.03 0 0.08" size="0.16 0.56 0.1" colour="dark"/>
    <xacro:sidestep_solid along="z" xyz="0 0 -0.3" radius="0.2" length="1.4" mass="90"/>
  </link>
  <xacro:arm side="right" sign="-1"/>
  <xacro:arm side="left" sign="1"/>
  <link name="${tf_prefix}head">
    <xacro:sidestep_box xyz="0.04 0 0.1" size="0.08 0.26 0.18" colour="amber"/>
    <xacro:sidestep_solid along="z" xyz="0 0 0.1" radius="0.1" length="0.18" mass="1"/>
  </link>
  <xacro:sidestep_joint name="head_pan" parent="torso" child="head" xyz="0.06 0 0.56" rpy="0 0 0" travel="1.4" speed="1.5" effort="20"/>

  <sidestep tool="${tf_prefix}right_hand" joints="all">
    <xacro:property name="arms" value="right_s0 right_s1 right_e0 right_e1 right_w0 right_w1 right_w2
      left_s0 left_s1 left_e0 left_e1 left_w0 left_w1 left_w2 head_pan"/>
    <xacro:property name="home" value="0.403 -0.636 0.114 1.432 0.735 1.205 -0.269
      -0.403 -0.636 -0.114 1.432 -0.735 1.205 0.269 0"/>
    <xacro:if value="$(arg mobile)">
      <xacro:sidestep_start name="home" joints="base_x base_y base_yaw ${arms}" positions="0 0 0 ${home}"/>
    </xacro:if>
    <xacro:unless value="$(arg mobile)">
      <xacro:sidestep_start name="home" joints="${arms}" positions="${home}"/>
    </xacro:unless>
    <xacro:ring link="torso" count="8" radius="0.21" z="0"/>
    <xacro:arm_rays side="right"/>
    <xacro:arm_rays side="left"/>
  </sidestep>
</robot>
