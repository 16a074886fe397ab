"""What `tamia init` does."""
