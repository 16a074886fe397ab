"""From a file of any usual kind to rows of cells."""
