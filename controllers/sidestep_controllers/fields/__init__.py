"""The parts from which the potential-field laws are built."""
