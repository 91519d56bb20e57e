cmake_minimum_required(VERSION 3.20)
project(sidestep C CXX)

if(NOT CMAKE_BUILD_TYPE)
  set(CMAKE_BUILD_TYPE Release)
endif()
set(CMAKE_CXX_STANDARD 17)
add_compile_options(-Wall -Wextra -Wpedantic)

find_package(ament_cmake REQUIRED)
find_package(ament_cmake_python REQUIRED)
foreach(package ament_index_cpp control_msgs controller_interface diagnostic_msgs hardware_interface lifecycle_msgs pluginlib
    rclcpp_action rosidl_default_generators std_msgs trajectory_msgs)
  find_package(${package} REQUIRED)
endforeach()
if(hardware_interface_VERSION VERSION_LESS 4.40)
  message(FATAL_ERROR "sidestep needs ros2_control 4.40 or later, and this is ${hardware_interface_VERSION}; upgrade it")
endif()
find_package(Threads REQUIRED)

rosidl_generate_interfaces(sidestep ${CMAKE_SOURCE_DIR}/controllers:action/MoveTool.action)
rosidl_get_typesupport_target(sidestep_actions sidestep rosidl_typesupport_cpp)
ament_export_dependencies(rosidl_default_runtime)

add_library(sidestep_core INTERFACE)
target_include_directories(sidestep_core INTERFACE description/core)
target_link_libraries(sidestep_core INTERFACE Threads::Threads ${CMAKE_DL_LIBS})

add_library(sidestep_controller SHARED controllers/plugin/controller.cpp)
target_include_directories(sidestep_controller PRIVATE controllers/core)
target_link_libraries(sidestep_controller PRIVATE
  sidestep_core
  ${sidestep_actions}
  ament_index_cpp::ament_index_cpp
  controller_interface::controller_interface
  pluginlib::pluginlib
  rclcpp_action::rclcpp_action
  ${control_msgs_TARGETS}
  ${diagnostic_msgs_TARGETS}
  ${lifecycle_msgs_TARGETS}
  ${std_msgs_TARGETS}
  ${trajectory_msgs_TARGETS})
pluginlib_export_plugin_description_file(controller_interface controllers/plugin/controller.xml)
install(TARGETS sidestep_controller LIBRARY DESTINATION lib)

add_library(sidestep_system SHARED hardware/plugin/system.cpp)
target_link_libraries(sidestep_system PRIVATE
  sidestep_core
  ament_index_cpp::ament_index_cpp
  hardware_interface::hardware_interface
  pluginlib::pluginlib)
pluginlib_export_plugin_description_file(hardware_interface hardware/plugin/system.xml)
install(TARGETS sidestep_system LIBRARY DESTINATION lib)

# MoveIt is optional. Its simple controller manager needs nothing from here.
find_package(moveit_ros_control_interface 2.12 QUIET)
if(moveit_ros_control_interface_FOUND)
  add_library(sidestep_moveit SHARED controllers/moveit/allocator.cpp)
  ament_target_dependencies(sidestep_moveit SYSTEM moveit_ros_control_interface moveit_simple_controller_manager pluginlib)
  target_link_options(sidestep_moveit PRIVATE LINKER:--as-needed)  # or it would load MoveIt's own plugins as ours
  pluginlib_export_plugin_description_file(moveit_ros_control_interface controllers/moveit/allocator.xml)
  install(TARGETS sidestep_moveit LIBRARY DESTINATION lib)
else()
  message(STATUS "MoveIt 2.12 or later is absent; build again with it, for its Ros2ControlManager to find sidestep")
endif()

# The Python packages, laid out as in the wheel.
ament_get_python_install_dir(site)
foreach(folder description vision controllers hardware bringup)
  install(DIRECTORY ${folder}/sidestep_${folder} DESTINATION ${site} PATTERN __pycache__ EXCLUDE)
endforeach()
install(DIRECTORY description/urdf DESTINATION ${site}/sidestep_description)
install(DIRECTORY bringup/scenarios bringup/web bringup/worlds DESTINATION ${site}/sidestep_bringup)
file(WRITE ${CMAKE_BINARY_DIR}/python_packages.dsv "prepend-non-duplicate;PYTHONPATH;${site}\n")
ament_environment_hooks(${CMAKE_BINARY_DIR}/python_packages.dsv)

# The rclpy wheels of the test extra would otherwise put their own libraries among those of the installed ROS.
file(WRITE ${CMAKE_BINARY_DIR}/rclpy_wheels.dsv "set;_ROS_WHEELS_BOOTSTRAP_COMPLETE;1\n")
ament_environment_hooks(${CMAKE_BINARY_DIR}/rclpy_wheels.dsv)

# Their dependencies come from pip, so sidecars run in a virtual environment.
if(NOT SIDESTEP_PYTHON)
  if(EXISTS ${CMAKE_SOURCE_DIR}/.venv/bin/python)
    set(SIDESTEP_PYTHON ${CMAKE_SOURCE_DIR}/.venv/bin/python)
  elseif(DEFINED ENV{VIRTUAL_ENV})
    set(SIDESTEP_PYTHON $ENV{VIRTUAL_ENV}/bin/python)
  else()
    set(SIDESTEP_PYTHON python3)
  endif()
endif()
configure_file(bringup/scripts/python.in python @ONLY)
install(PROGRAMS ${CMAKE_BINARY_DIR}/python bringup/scripts/sidestep bringup/scripts/vision examples/send_goal.py DESTINATION lib/sidestep)

install(DIRECTORY bringup/config bringup/launch bringup/scenarios bringup/worlds description/urdf DESTINATION share/sidestep
  PATTERN __pycache__ EXCLUDE)

ament_package()
