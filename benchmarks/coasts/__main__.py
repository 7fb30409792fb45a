"""python -m benchmarks.coasts DATA PART... [--out DIR] [--threads N]"""

import argparse
import os
import tempfile
from pathlib import Path

from tsunami_ldt.runtime.launch import THREAD_VARIABLES


def main() -> None:
    os.environ.update(dict.fromkeys(THREAD_VARIABLES, "1"))
    from benchmarks.coasts import accuracy, costs
    from benchmarks.coasts.cases import Setting

    parts = {
        "coast": costs.bundled,
        "japan": costs.japan,
        "sites": costs.many_sites,
        "chile": costs.chile,
        "pacific": costs.pacific,
        "monte-carlo": accuracy.monte_carlo,
        "coverage": accuracy.coverage,
        "tail": accuracy.far_tail,
    }
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path, help="The folder with bathymetry/ and slabs/; see docs/coasts.md.")
    parser.add_argument("parts", nargs="+", choices=parts)
    parser.add_argument("--out", type=Path, help="Keep the results here.")
    parser.add_argument("--threads", type=int, default=2)
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        setting = Setting(arguments.data.resolve(), (arguments.out or Path(scratch)).resolve(), arguments.threads)
        setting.folder.mkdir(parents=True, exist_ok=True)
        for name in arguments.parts:
            print(f"\n## {name}\n", flush=True)
            for line in parts[name](setting):
                print(line, flush=True)


main()
