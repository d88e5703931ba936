"""One vehicle's mind: estimator, laws, guard and modes. No ROS, no clock, no files."""
