"""Regenerate the paper's table and figures: python scripts/reproduce_paper.py [FOLDER] [MONTE_CARLO_SAMPLES]

Runs both objectives with every method, and prints Table 1 beside the printed one. The figures are in each
report. It resumes if stopped.
"""

import subprocess
import sys
from pathlib import Path

from paper_table import TABLE_1
from tsunami_ldt.report.results import read_results

METHODS = "[form, sorm, linearised, monte-carlo, prefactor, importance-sampling]"


def main(folder: str = "results/reproduction", samples: str = "2000") -> None:
    columns = []
    for kind, printed in TABLE_1.items():
        keys = (f"objective.kind={kind}", f"analysis.methods={METHODS}", f"analysis.monte_carlo_samples={samples}")
        run = [sys.executable, "-m", "tsunami_ldt", "run", "paper", "--out", str(Path(folder, kind))]
        subprocess.run(run + [f"--set={key}" for key in keys], check=True)
        columns.append(
            [
                f"{p['threshold']:.4f} ({z:.3f}) | {p['sorm']:.2e} ({sorm:.2e}) | {p['iterations']} ({iterations})"
                for p, (z, sorm, iterations) in zip(
                    read_results(Path(folder, kind))["points"], printed.values(), strict=True
                )
            ]
        )
    print("\n| λ | Smooth: z (m) | SORM | Iterations | Max: z (m) | SORM | Iterations |\n" + "|---" * 7 + "|")
    for multiplier, smooth, greatest in zip(TABLE_1["max"], *columns, strict=True):
        print(f"| {multiplier} | {smooth} | {greatest} |")


if __name__ == "__main__":
    main(*sys.argv[1:])
