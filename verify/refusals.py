"""The refusals that a caller may want to tell apart."""

from verify.notes import VerifyError


class TooFewGauges(VerifyError):
    """A field needs gauges at two places or more."""


class TooLarge(VerifyError):
    """The work would not fit in memory."""
