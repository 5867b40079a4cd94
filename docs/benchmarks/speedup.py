"""Speedup on many nodes, uneven ones and a slow network, and what staleness costs."""

from statistics import median

from harness import gradmesh, rounded, spread, table
from peers import optimum
from problems import Covertype, real_file

SEEDS = 3
SLOW_CORES = "--speed 1e9"


def solve_seconds(*flags: object) -> list[float]:
    results = [gradmesh("simulate", *flags, "--seed", seed + 1).result for seed in range(SEEDS)]
    if any(result["status"] != "converged" for result in results):
        raise SystemExit(f"A simulation with {flags} did not converge.")
    return [result["solve_seconds"] for result in results]


def speedup(covertype: Covertype) -> None:
    sorted_by_label = "--partition sorted"
    rows = []
    for title, nodes, job in (
        ("Covertype", 24, (*covertype.job, SLOW_CORES)),
        ("Covertype, `--packing 0`", 24, (*covertype.job, SLOW_CORES, "--packing 0")),
        ("Covertype, default speed", 256, covertype.job),
        ("Covertype, default speed, `--packing 0`", 256, (*covertype.job, "--packing 0")),
        ("`a9a`", 24, ("--data", real_file("a9a"), sorted_by_label, SLOW_CORES)),
        ("`adult.data`", 24, ("--data", real_file("adult.data"), sorted_by_label, SLOW_CORES)),
    ):
        one, many = solve_seconds(*job, "--nodes 1"), solve_seconds(*job, "--nodes", nodes)
        rows.append((title, nodes, spread(one), spread(many), rounded(median(one) / median(many))))
    table("Speedup of `appg` (simulated)", ("Job", "Nodes", "One node, s", "All, s", "Speedup"), rows)


def uneven(covertype: Covertype) -> None:
    rows = []
    for title, flags in (
        ("even speeds", "--spread 0"),
        ("uneven speeds", "--spread 0.5 --jitter 0.5"),
        ("a slow first rank", "--slow 0:20ms"),
        ("a slow last rank", "--slow 23:20ms"),
        ("a very slow last rank", "--slow 23:200ms"),
        ("a slow network", "--latency 5e-3 --bandwidth 1.25e7"),
    ):
        job = (*covertype.job, SLOW_CORES, "--nodes 24", flags)
        ours, twin = solve_seconds(*job), solve_seconds(*job, "--method push-pull")
        rows.append((f"{title}, `{flags}`", spread(ours), spread(twin), rounded(median(ours) / median(twin))))
    table("Covertype on 24 nodes (simulated)", ("Machine", "`appg`, s", "`push-pull`, s", "Ratio"), rows)


def staleness(covertype: Covertype) -> None:
    best = optimum(*covertype.job)
    plain = (*covertype.job, "--precondition none --step 1 --tol 0 --max-iters 300")
    alone = gradmesh("simulate", *plain, "--nodes 1").result["objective"] - best
    rows = []
    for order in "after", "before":
        job = (*plain, "--sum-y", order)
        simulated = [gradmesh("simulate", *job, "--nodes 24 --seed", seed + 1) for seed in range(SEEDS)]
        paced = [gradmesh("run", *job, "--pace 15ms", ranks=24) for _ in range(SEEDS)]
        ratios = [[(run.result["objective"] - best) / alone for run in runs] for runs in (simulated, paced)]
        rows.append((f"`--sum-y {order}`", *map(spread, ratios)))
    header = ("Order", "Simulated", "Real ranks at 15 ms (paced)")
    table("The paper's APPG at step 1: the gap after 300 iterations on 24 nodes, over one's", header, rows)
