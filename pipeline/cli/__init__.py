"""The `tamia` command."""
