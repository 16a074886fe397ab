"""The depth columns of a table of events."""

import re

import pandas as pd

_DEPTH = re.compile(r"depth_(\d+)_mm")


def depth_column(duration_min: int) -> str:
    return f"depth_{duration_min}_mm"


def depths_by_duration(events: pd.DataFrame) -> pd.DataFrame:
    """The events' depths in mm, in columns named by their duration in minutes.

    >>> depths_by_duration(pd.DataFrame({"depth_60_mm": [41.0], "type": ["mixed"]})).to_dict()
    {60: {0: 41.0}}
    """
    minutes = sorted(int(found[1]) for name in events if (found := _DEPTH.fullmatch(str(name))))
    depths_mm = events[list(map(depth_column, minutes))].to_numpy(float)
    return pd.DataFrame(depths_mm, events.index, minutes)
