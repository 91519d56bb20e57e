<library path="sidestep_controller">
  <class name="sidestep/Controller" type="sidestep::Controller" base_class_type="controller_interface::ChainableControllerInterface">
    <description>A joint trajectory controller whose law is written in Python and runs compiled.</description>
  </class>
  <class name="sidestep/JointTrajectoryController" type="sidestep::Controller" base_class_type="controller_interface::ChainableControllerInterface">
    <description>The same, for tools that look for this word in a type, as rqt_joint_trajectory_controller does.</description>
  </class>
</library>
