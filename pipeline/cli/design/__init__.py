"""The work behind `tamia design`."""
