"""From stamped values to a record on a regular grid of steps."""
