"""gradmesh by itself: 24 ranks, a slow core, ten times the rows, and the simulator."""

from statistics import mean, median

from harness import REPEATS, gradmesh, rounded, spread, table
from peers import GAP, optimum
from problems import Covertype


def many_ranks(covertype: Covertype) -> None:
    target = optimum(*covertype.job) + GAP
    rows = []
    for flags, runs in (
        ("--pace 15ms", REPEATS),
        ("--pace 15ms --slow 0:20ms", REPEATS),
        ("--pace 0", 20),
        ("--pace 0 --slow 0:20ms", 20),
    ):
        job = (*covertype.job, f"--target {target} --max-time 1m", flags)
        results = [gradmesh("run", *job, ranks=24).result for _ in range(runs)]
        reached = sum(result["objective"] <= target for result in results)
        iterations = spread([max(result["iterations"]) for result in results])
        rows.append((f"`{flags}` ({results[0]['timing']})", f"{reached} of {runs}", iterations))
    header = ("Run", "Reached it", "Iterations of the fastest rank")
    table("Covertype, sorted, on 24 ranks, to a gap of 1e-6", header, rows)


def slow_core(covertype: Covertype) -> None:
    def rate(method: str, *flags: str) -> float:
        plain = f"--method {method} --precondition none --step 0.5 --tol 0 --pace 15ms --max-iters 200"
        result = gradmesh("run", *covertype.job, plain, *flags, ranks=24).result
        return float(mean(result["iterations"][1:]) / result["solve_seconds"])

    rows = []
    for method in "appg", "push-pull":
        even, slowed = zip(*((rate(method), rate(method, "--slow 0:20ms")) for _ in range(3)))
        rows.append((f"`{method}`", spread(even), spread(slowed), rounded(median(slowed) / median(even))))
    header = ("Method", "All alike", "One waits 20 ms", "Ratio")
    table("Iterations a second of the other 23 ranks, at 15 ms each (paced)", header, rows)


def ten_times(covertype: Covertype) -> None:
    large = covertype.folder / "ten-times.csv"
    large.write_bytes(10 * covertype.plain.read_bytes())
    rows = []
    for title, flags in ("Covertype", ()), (
        "each row ten times, and ten times ρ",
        ("--data", large, "--l2 200"),
    ):
        outcomes = [gradmesh("run", *covertype.job, *flags, ranks=2) for _ in range(3)]
        seconds = [outcome.result["load_seconds"] + outcome.result["solve_seconds"] for outcome in outcomes]
        rows.append((title, spread(seconds), spread([outcome.peak_megabytes for outcome in outcomes])))
    large.unlink()
    table(
        "Growth with the rows, on 2 ranks (real)",
        ("Data", "Load and solve, s", "Peak memory of a rank, MB"),
        rows,
    )


def simulator(covertype: Covertype) -> None:
    pusd = (
        "--nodes 100 --topology regular:10 --method pusd --p 0.6 --tol 0 --max-iters 10000",
        "--data synthetic:pusd-unit --intercept=false",
    )
    rows = []
    for title, repeats, flags in (
        ("`pusd`, 100 nodes of degree 10", REPEATS, pusd),
        ("`appg`, 4,096 nodes, Covertype", 1, ("--nodes 4096 --max-iters 12", *covertype.job)),
    ):
        outcomes = [gradmesh("simulate", *flags) for _ in range(repeats)]
        rates = [sum(outcome.result["iterations"]) / outcome.seconds for outcome in outcomes]
        rows.append((title, spread(rates), spread([outcome.peak_megabytes for outcome in outcomes])))
    header = ("Job", "Node-steps a second", "Peak memory, MB")
    table("The simulator's own speed, the whole process (real)", header, rows)


def calibration(covertype: Covertype) -> None:
    plain = "--precondition none --step 0.5 --tol 0 --max-iters 300"
    trace = covertype.folder / "calibration.h5"
    gradmesh("run", *covertype.job, plain, "--force --out", trace, ranks=2)
    rows = []
    for title, ranks, flags in (
        ("the same job", 2, plain),
        ("the same job", 1, plain),
        ("`push-pull --slow 0:2ms`", 2, f"{plain} --method push-pull --slow 0:2ms"),
        ("defaults", 2, "--step auto"),
        ("`--pace 15ms --slow 0:20ms`", 24, f"{plain} --pace 15ms --slow 0:20ms"),
    ):
        real = [gradmesh("run", *covertype.job, flags, ranks=ranks).result for _ in range(3)]
        model = gradmesh("simulate", *covertype.job, flags, "--nodes", ranks, "--calibrate", trace).result
        seconds = spread([result["solve_seconds"] for result in real]), rounded(model["solve_seconds"])
        objectives = f"{median(result['objective'] for result in real):.4f}", f"{model['objective']:.4f}"
        rows.append((f"{title} ({real[0]['timing']})", ranks, *seconds, *objectives))
    header = ("Run", "Ranks", "Measured, s", "Simulated, s", "Measured F", "Simulated F")
    table("What the simulator predicts, calibrated on 300 plain iterations on 2 ranks", header, rows)
    predicted = (*covertype.job, "--calibrate", trace)
    one, many = (gradmesh("simulate", *predicted, "--nodes", n).result["solve_seconds"] for n in (1, 24))
    print(f"So calibrated, the default job's speedup on 24 nodes is {rounded(one / many)} (simulated).\n")
