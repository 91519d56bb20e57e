<library path="sidestep_system">
  <class name="sidestep/System" type="sidestep::System" base_class_type="hardware_interface::SystemInterface">
    <description>An arm whose driver is a Python class, run in a process of its own.</description>
  </class>
</library>
