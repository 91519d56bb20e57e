<?xml version="1.0"?>
<package format="3">
  <name>sidestep</name>
  <version>0.1.0</version>
  <description>ros2_control controllers whose laws are written in Python and run at compiled speed</description>
  <maintainer email="maintainers@example.org">The sidestep maintainers</maintainer>
  <license>Apache-2.0</license>

  <buildtool_depend>ament_cmake</buildtool_depend>

  <export>
    <build_type>ament_cmake</build_type>
  </export>
</package>
