"""The report: static pages that show stored results and open from disk, offline."""
