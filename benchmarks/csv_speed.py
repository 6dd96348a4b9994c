"""Time `frigax eval` on a CSV file against bare Polars, and show that its memory does not follow the file.

    python benchmarks/csv_speed.py [--rows 1000000] [--larger 10] [--work states log uncertainties]

Each figure is a whole process, start-up included, with a warm compilation cache. Polars reads the same file
and writes as many columns, with the numbers already at hand. Needs Linux or macOS, for the peak memory.
"""

import argparse
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

MAKE = """
import sys, numpy as np, polars as pl
random, rows = np.random.default_rng(0), int(sys.argv[2])
RIG = {"T_suc [degC]": (2, 12), "p_suc [bar]": (1.8, 2.6), "T_dis [degC]": (80, 95), "p_dis [bar]": (11, 14),
       "T_liq [degC]": (30, 40), "p_liq [bar]": (11, 14), "m_dot [g/s]": (18, 25)}
with open(sys.argv[1], "wb") as file:
    for start in range(0, rows, 10**6):
        n = min(10**6, rows - start)
        if sys.argv[3] == "states":
            table = {"T [K]": random.uniform(160, 500, n), "p [Pa]": 1e3 * 6e4 ** random.uniform(0, 1, n)}
        else:
            table = {label: random.uniform(*span, n).round(3) for label, span in RIG.items()}
        pl.DataFrame(table).write_csv(file, include_header=not start)
"""
POLARS = """
import sys, polars as pl
table, labels = pl.read_csv(sys.argv[1]), open(sys.argv[2]).readline().strip().split(",")
first = pl.col(table.columns[0])
added = {label: pl.lit("ok") if label.startswith("status") else first / (2.3 + i)
         for i, label in enumerate(labels[table.width:])}
table.with_columns(**added).write_csv(sys.argv[2])
"""
ROLES = "--suction suc --discharge dis --liquid liq"
WORK = {
    "states": "R152a --properties rho,h,cp",
    "log": f"R134a {ROLES}",
    "uncertainties": f"R134a {ROLES} --uncertainty T=0.2K,p=0.5%,m_dot=1%",
}


def run(*arguments):
    """Seconds, seconds of CPU and peak resident megabytes of one Python process."""
    start = time.perf_counter()
    with tempfile.TemporaryFile("w+") as messages:
        process = subprocess.Popen([sys.executable, *map(str, arguments)], stderr=messages)
        _, status, usage = os.wait4(process.pid, 0)
        process.returncode = os.waitstatus_to_exitcode(status)
        if process.returncode:
            messages.seek(0)
            sys.exit(f"failed: {arguments}\n{messages.read()}")
    peak = usage.ru_maxrss / (1e6 if sys.platform == "darwin" else 1e3)
    return time.perf_counter() - start, usage.ru_utime + usage.ru_stime, peak


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--rows", type=int, default=1_000_000)
    parser.add_argument("--larger", type=int, default=10, help="states again, with this many times the rows")
    parser.add_argument("--repeats", type=int, default=3)
    parser.add_argument("--work", nargs="+", choices=WORK, default=list(WORK))
    args = parser.parse_args()

    titles = ["Work", "Rows", "File, MB", "First run, s of CPU", "frigax, s", "of CPU", "Polars, s", "of CPU"]
    titles += ["Ratio", "of CPU", "frigax peak, MB", "Polars peak, MB"]
    print(f"| {' | '.join(titles)} |\n{'|---' * len(titles)}|")
    with tempfile.TemporaryDirectory() as folder:
        table, results = Path(folder, "table.csv"), Path(folder, "results.csv")
        for work in args.work:
            fluid, *flags = WORK[work].split()
            frigax = ("-m", "frigax", "eval", fluid, table, *flags, "-o", results)
            # One row shows the cost of starting.
            for rows in (1, args.rows, args.rows * args.larger) if work == "states" else (args.rows,):
                run("-c", MAKE, table, rows, work)
                _, first, _ = run(*frigax)  # fills the compilation cache
                ours, our_cpu, our_peak = min(run(*frigax) for _ in range(args.repeats))
                bare, bare_cpu, bare_peak = min(
                    run("-c", POLARS, table, results) for _ in range(args.repeats)
                )
                print(
                    f"| {work} | {rows:,} | {table.stat().st_size / 1e6:.0f} | {first:.1f} | {ours:.2f} "
                    f"| {our_cpu:.2f} | {bare:.2f} | {bare_cpu:.2f} | {ours / bare:.1f} "
                    f"| {our_cpu / bare_cpu:.1f} | {our_peak:.0f} | {bare_peak:.0f} |",
                    flush=True,
                )


if __name__ == "__main__":
    main()
