"""Quality control of gauge records."""
