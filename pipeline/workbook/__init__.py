"""The workbook that an engineer hands in."""
