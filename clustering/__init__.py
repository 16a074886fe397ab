"""Event types and rainfall zones. Tables in, tables out."""
