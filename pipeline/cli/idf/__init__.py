"""The work of `tamia idf`."""
