"""Figures for the report and for papers. They show stored results and compute no science."""
