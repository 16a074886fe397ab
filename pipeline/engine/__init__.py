"""Running the stages that are out of date, here or on a cluster."""
