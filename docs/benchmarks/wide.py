"""Models with many weights: dense images and sparse text."""

import numpy as np

from harness import gradmesh, rounded, table
from problems import Covertype, fashion_mnist, real_file


def wide(covertype: Covertype) -> None:
    images = covertype.folder / "fashion.npz"
    features, labels = fashion_mnist()
    np.savez(images, X=features, y=labels)
    rows = []
    for title, path in ("Fashion-MNIST", images), ("`news20`", real_file("news20.bz2")):
        for method, partition in ("appg", "sorted"), ("appg", "shuffled"), ("lbfgs", "sorted"):
            flags = f"--method {method} --partition {partition} --scale none --max-time 5m"
            outcome = gradmesh("run", "--data", path, flags, ranks=2)
            result = outcome.result
            measured = (max(result["iterations"]), result["solve_seconds"], outcome.peak_megabytes)
            rows.append((title, f"`{method}`, {partition}", result["status"], *map(rounded, measured)))
    header = ("Data", "Method", "Status", "Iterations", "Time, s", "Peak memory of a rank, MB")
    table("To `--tol` on 2 ranks, one run each (real)", header, rows)
