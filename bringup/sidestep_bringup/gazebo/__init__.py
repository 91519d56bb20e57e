"""An arm and a world as Gazebo's files."""
