<library path="sidestep_moveit">
  <class name="sidestep/Controller" type="sidestep::HandleAllocator"
         base_class_type="moveit_ros_control_interface::ControllerHandleAllocator">
    <description>Sends MoveIt's plans to a sidestep controller.</description>
  </class>
  <class name="sidestep/JointTrajectoryController" type="sidestep::HandleAllocator"
         base_class_type="moveit_ros_control_interface::ControllerHandleAllocator">
    <description>The same, for the controller's other name.</description>
  </class>
</library>
