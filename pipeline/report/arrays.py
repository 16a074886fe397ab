"""Data for the browser, as script files: a page that is opened from disk may not fetch."""

import base64
import json
import zlib
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

_LARGEST_CODE = 2**16 - 1


def script(**values: object) -> bytes:
    """
    >>> script(words={"rain": "año"})
    b'tamia.words = {"rain":"a\\\\u00f1o"};\\n'
    """
    texts = {k: json.dumps(v, separators=(",", ":"), allow_nan=False) for k, v in values.items()}
    return "".join(f"tamia.{name} = {text};\n" for name, text in texts.items()).encode()


def listed(values: ArrayLike, decimals: int = 2) -> list[Any]:
    """Rounded numbers for JSON, which has null where there is no number.

    >>> listed([1.234, np.nan])
    [1.23, None]
    """
    rounded = np.asarray(values, dtype=float).round(decimals)
    return list(np.ma.masked_invalid(rounded).tolist())


def pack(fields_mm: ArrayLike) -> dict[str, Any]:
    """Fields of (period, y, x) as deflated 16-bit codes of 0.1 mm. The code 0 is missing."""
    fields = np.asarray(fields_mm, dtype=float)
    per_mm = 1 if (fields >= _LARGEST_CODE // 10).any() else 10
    codes = np.nan_to_num(np.clip(np.rint(fields * per_mm) + 1, 1, _LARGEST_CODE), nan=0)
    data = base64.b64encode(zlib.compress(codes.astype("<u2").tobytes())).decode()
    return {"shape": fields.shape, "per_mm": per_mm, "data": data}
