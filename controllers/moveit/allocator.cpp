// MoveIt's Ros2ControlManager knows a controller only if a handle is registered under the controller's type.

#include "moveit_ros_control_interface/ControllerHandle.hpp"
#include "moveit_simple_controller_manager/follow_joint_trajectory_controller_handle.hpp"
#include "pluginlib/class_list_macros.hpp"

namespace sidestep {

struct HandleAllocator : moveit_ros_control_interface::ControllerHandleAllocator {
  moveit_controller_manager::MoveItControllerHandlePtr alloc(const rclcpp::Node::SharedPtr& node, const std::string& name,
                                                             const std::vector<std::string>&) override {
    using Handle = moveit_simple_controller_manager::FollowJointTrajectoryControllerHandle;
    return std::make_shared<Handle>(node, name, "follow_joint_trajectory");
  }
};

}  // namespace sidestep

PLUGINLIB_EXPORT_CLASS(sidestep::HandleAllocator, moveit_ros_control_interface::ControllerHandleAllocator)
