"""The gravity of bodies."""
