"""What one observed pattern says about the process that made it."""
