"""What each page shows. The sentences around it are in the template of the same name."""
