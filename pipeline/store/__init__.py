"""The output folder: its manifest, and how results are written to it and read back."""
