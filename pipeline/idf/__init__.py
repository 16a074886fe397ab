"""Depths for each duration and return period, from records or from tables of maxima."""

from pipeline.idf.curves import Curves
from pipeline.idf.equation_fits import fit_equations
from pipeline.idf.equations import Equation
from pipeline.idf.maxima import event_maxima, spell_maxima

__all__ = ["Curves", "Equation", "event_maxima", "fit_equations", "spell_maxima"]
