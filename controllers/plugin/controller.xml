<library path="sidestep_controller">
  <class name="sidestep/Controller" type="sidestep::Controller" base_class_type="controller_interface::ChainableControllerInterface">
    <description>A joint trajectory controller whose law is written in Python and runs compiled.</description>
  </class>
</library>
