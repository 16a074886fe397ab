"""`python -m benchmarks [NAME...]` prints tamia's speed beside its peers as a Markdown table.

It stops with an error if tamia and a peer that compute the same thing disagree.
"""

import argparse
import tempfile
from pathlib import Path

from benchmarks import fields, series, studies, wrf_reading
from benchmarks.inputs import Inputs
from benchmarks.measuring import HEADER

_ALL = [series.maxima, series.idf, fields.cressman, series.reading, wrf_reading.totals]
_ALL += [studies.whole_run, studies.more_gauges, studies.more_runs, studies.start_up]
BENCHMARKS = {benchmark.__name__: benchmark for benchmark in _ALL}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", metavar="NAME", help=", ".join(BENCHMARKS))
    names = parser.parse_args().names or list(BENCHMARKS)
    if unknown := set(names) - set(BENCHMARKS):
        parser.error(f"there is no benchmark {', '.join(unknown)}")
    print(HEADER)
    with tempfile.TemporaryDirectory() as scratch:
        inputs = Inputs(Path(scratch))
        for name in names:
            for row in BENCHMARKS[name](inputs):
                print(row, flush=True)


if __name__ == "__main__":
    main()
