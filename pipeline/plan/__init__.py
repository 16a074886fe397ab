"""The WRF runs that a storm catalogue calls for."""

from pipeline.plan.choice import choose_storms
from pipeline.plan.simulations import plan_runs

__all__ = ["choose_storms", "plan_runs"]
