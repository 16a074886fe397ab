"""Tables that people already have: annual maxima, year by month, or published quantiles."""
