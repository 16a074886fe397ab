"""`python -m benchmarks [NAME...]` prints tamia's speed beside its peers as a Markdown table.

It stops with an error if tamia and a peer that compute the same thing disagree.
"""

import argparse
import compileall
import tempfile
from pathlib import Path

from benchmarks import cluster, fields, grib_reading, series, spatial_scores, studies, wrf_reading
from benchmarks.inputs import Inputs
from benchmarks.measuring import HEADER, ROOT

_ALL = [series.maxima, series.idf, fields.cressman, series.reading, wrf_reading.totals]
_ALL += [grib_reading.grib, spatial_scores.fss, spatial_scores.objects]
_ALL += [studies.start_up, studies.whole_run, studies.demo, studies.west_coast, studies.workers]
_ALL += [studies.national_network, studies.more_gauges, studies.campaign, cluster.lost_worker]
BENCHMARKS = {benchmark.__name__: benchmark for benchmark in _ALL}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", metavar="NAME", help=", ".join(BENCHMARKS))
    names = parser.parse_args().names or list(BENCHMARKS)
    if unknown := set(names) - set(BENCHMARKS):
        parser.error(f"there is no benchmark {', '.join(unknown)}")
    # An installed tamia is compiled, as its peers are.
    for package in ("pipeline", "clustering", "verify", "tamia", "tamia_messages"):
        compileall.compile_dir(ROOT / package, quiet=1)
    print(HEADER)
    with tempfile.TemporaryDirectory() as scratch:
        inputs = Inputs(Path(scratch))
        for name in names:
            for row in BENCHMARKS[name](inputs):
                print(row, flush=True)


if __name__ == "__main__":
    main()
