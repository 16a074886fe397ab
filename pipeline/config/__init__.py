"""The settings of a study: one module for each table of the TOML file."""
