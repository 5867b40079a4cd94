"""Prints the tables of docs/benchmarks.md. Run it with `make bench`.

Arguments, if any, name the benchmarks to run.
"""

import os
import sys
import tempfile
from pathlib import Path

# Some hosts hold OpenBLAS to an old core, which would slow the peers.
for held in "OPENBLAS_CORETYPE", "OPENBLAS_L2_SIZE":
    os.environ.pop(held, None)


def main() -> None:
    import numpy
    import sklearn
    from threadpoolctl import threadpool_info

    import formats
    import paths
    import peers
    import scaling
    import speedup
    import wide
    from harness import PROGRAM, execute
    from problems import Covertype

    benchmarks = {
        benchmark.__name__: benchmark
        for benchmark in (
            peers.gradients,
            peers.scikit_learn,
            peers.exact_newton,
            peers.plain_appg,
            peers.liblinear,
            peers.loading,
            formats.formats,
            paths.lasso_paths,
            paths.cross_validation,
            wide.wide,
            wide.wide_nodes,
            wide.wide_peers,
            wide.wide_liblinear,
            wide.cliff,
            speedup.speedup,
            speedup.uneven,
            speedup.staleness,
            scaling.many_ranks,
            scaling.slow_core,
            scaling.ten_times,
            scaling.simulator,
            scaling.calibration,
        )
    }
    chosen = sys.argv[1:] or list(benchmarks)
    if not set(chosen) <= set(benchmarks):
        raise SystemExit(f"Choose from: {' '.join(benchmarks)}")
    blas = [
        f"OpenBLAS {pool['version']} ({pool['architecture']})"
        for pool in threadpool_info()
        if pool["internal_api"] == "openblas"
    ]
    print(
        execute(PROGRAM, "--version").output.strip(),
        f"NumPy {numpy.__version__}",
        *blas,
        f"scikit-learn {sklearn.__version__}",
        sep="; ",
        end="\n\n",
    )
    with tempfile.TemporaryDirectory() as folder:
        covertype = Covertype(Path(folder))
        for name in chosen:
            benchmarks[name](covertype)


if __name__ == "__main__":
    main()
