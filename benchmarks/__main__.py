"""python -m benchmarks [PART...] [PROBLEMS.json]"""

import os
import sys
from pathlib import Path

from tsunami_ldt.runtime.launch import THREAD_VARIABLES


def main(arguments: list[str]) -> None:
    os.environ.update(dict.fromkeys(THREAD_VARIABLES, "1"))
    from benchmarks import engines, openturns_peer, pyclaw_peer, studies

    parts = {
        "compiled": engines.compiled,
        "dolfinx": engines.dolfinx,
        "memory": engines.memory,
        "pyclaw": pyclaw_peer.compare,
        "openturns": openturns_peer.compare_sorm,
        "studies": studies.whole_studies,
        "scaling": studies.scaling,
    }
    for name in arguments or parts:
        if name not in parts and not name.endswith(".json"):
            sys.exit(
                f"There is no part {name}. Choose from {', '.join(parts)}, or name a JSON file of reliability problems."
            )
        print(f"\n## {name}\n", flush=True)
        for line in parts[name]() if name in parts else openturns_peer.compare_problems(Path(name)):
            print(line, flush=True)


main(sys.argv[1:])
