"""The benchmarks' data, and their objectives in NumPy."""

import gzip
import os
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]
FASHION = Path("/usr/share/datasets/fashion-mnist")
COVERTYPE_L2 = 20


def real_file(name: str) -> Path:
    path = Path(os.environ.get("GRADMESH_DATA", ".")) / name
    if not path.exists():
        raise SystemExit(f"{path} is missing: set GRADMESH_DATA to a folder with the real data sets.")
    return path


def standardized(features: Array) -> Array:
    """Scales as gradmesh does: every column but those of 0 and 1."""
    numeric = ((features != 0) & (features != 1)).any(axis=0)
    scaled = features.astype(np.float64)
    columns = scaled[:, numeric]
    deviation = columns.std(axis=0)
    scaled[:, numeric] = (columns - columns.mean(axis=0)) / np.where(deviation > 0, deviation, 1)
    return scaled


def with_intercept(features: Array) -> Array:
    return np.column_stack([features, np.ones(len(features))])


class Softmax:
    """weight · Σ loss + penalty/2 · ‖W‖², in place, in blocks of classes × rows."""

    def __init__(
        self, rows: Array, labels: Array, classes: int, weight: float, penalty: float, block: int
    ) -> None:
        self.blocks = [np.ascontiguousarray(rows[at:][:block].T) for at in range(0, len(rows), block)]
        self.weight, self.penalty = weight, penalty
        self.logits = np.empty((classes, block))
        # The labels' part of the gradient never changes.
        self.label_sums = np.stack([rows[labels == k].sum(axis=0) for k in range(classes)])

    def gradient(self, weights: Array) -> Array:
        total = -self.label_sums
        for block in self.blocks:
            logits = self.logits[:, :block.shape[1]]
            np.matmul(weights, block, out=logits)
            logits -= logits.max(axis=0)
            np.exp(logits, out=logits)
            logits /= logits.sum(axis=0)
            total += logits @ block.T
        return np.asarray(self.weight * total + self.penalty * weights)

    def value(self, weights: Array) -> float:
        total = -np.vdot(weights, self.label_sums)
        for block in self.blocks:
            logits = weights @ block
            top = logits.max(axis=0)
            total += (top + np.log(np.exp(logits - top).sum(axis=0))).sum()
        return float(self.weight * total + self.penalty / 2 * np.vdot(weights, weights))


@dataclass
class Covertype:
    """Covertype in the forms that the programs read, made in a scratch folder."""

    folder: Path

    @cached_property
    def plain(self) -> Path:
        path = self.folder / "covtype.csv"
        path.write_bytes(gzip.decompress(real_file("covtype.data.gz").read_bytes()))
        return path

    @cached_property
    def arrays(self) -> tuple[Array, Array]:
        """The scaled features, and the classes from 0."""
        raw = np.loadtxt(self.plain, delimiter=",")
        return standardized(raw[:, :-1]), raw[:, -1].astype(np.int64) - 1

    @cached_property
    def objective(self) -> Softmax:
        features, labels = self.arrays
        return Softmax(with_intercept(features), labels, 7, 1 / len(labels), COVERTYPE_L2 / len(labels), 2048)

    @property
    def job(self) -> list[object]:
        return ["--data", self.plain, "--l2", COVERTYPE_L2, "--partition", "sorted"]


def fashion_mnist() -> tuple[Array, Array]:
    def read(name: str, header: int) -> Array:
        return np.frombuffer(gzip.decompress((FASHION / name).read_bytes()), np.uint8, offset=header)

    return standardized(read("train-images-idx3-ubyte.gz", 16).reshape(-1, 784)), read(
        "train-labels-idx1-ubyte.gz", 8
    )
