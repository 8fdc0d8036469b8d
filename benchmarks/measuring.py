"""Timing a job in a process of its own, and printing tables."""

import multiprocessing
import pickle
import resource
import time
import warnings
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass
from pathlib import Path

import numpy as np

import pplife


@dataclass
class Surveys:
    """Simulated surveys on disk, each made once."""

    folder: Path
    largest: int

    def sizes(self, *sizes):
        return [n for n in sizes if n <= self.largest]

    def path(self, n):
        path = self.folder / f"{n}.pickle"
        if not path.exists():
            path.write_bytes(pickle.dumps(pplife.simulate(n, seed=1)))
        return path


@dataclass
class Run:
    seconds: float
    peak: float  # GB, of the whole process: the interpreter, the libraries and the data too
    result: object


def load(path):
    with path.open("rb") as file:
        return pickle.load(file)


def timed(job, *arguments, budget=6):
    """The best time of as many runs, up to 7, as fit in `budget` seconds; and the result."""
    times = []
    while len(times) < 7 and sum(times) < budget:
        start = time.perf_counter()
        result = job(*arguments)
        times.append(time.perf_counter() - start)
    return min(times), result


def in_turns(job, other, budget=20):
    """The median time of `job`, and the median of its time over that of the `other`.

    The two take turns, so that a busy moment of the machine falls on both.
    """
    turns = []
    while len(turns) < 3 or (len(turns) < 15 and np.sum(turns) < budget):
        turns.append([timed(one, budget=1e-9)[0] for one in (job, other)])
    times, others = np.array(turns).T
    return np.median(times), np.median(times / others)


def peak_memory():
    status = Path("/proc/self/status")
    if status.exists():  # on Linux, getrusage would include the parent's peak
        return int(status.read_text().split("VmHWM:")[1].split()[0]) * 1024 / 1e9
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e9


def _run(job, prepare, source):
    warnings.simplefilter("ignore")
    seconds, result = timed(job, prepare(source))
    return Run(seconds, peak_memory(), result)


def measure(job, source, prepare=load):
    """Run `job(prepare(source))` in a new process. Only the job is timed."""
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(_run, job, prepare, source).result()


def best_of_turns(jobs):
    """Each job's fastest of three `measure`s. They take turns, since the machine's pace drifts."""
    turns = [[measure(*job) for job in jobs] for _ in range(3)]
    return [min(runs, key=lambda run: run.seconds) for runs in zip(*turns, strict=True)]


def require_agreement(ours, theirs, tolerance):
    gap = float(np.max(np.abs(np.divide(ours, theirs) - 1)))
    if not gap < tolerance:
        raise SystemExit(f"The results differ by {gap:.1e}: {ours} and {theirs}")
    return f"{gap:.0e}"


def heading(*names):
    print()
    row(*names)
    row(*["---"] * len(names))


def row(*cells):
    print("| " + " | ".join(map(str, cells)) + " |", flush=True)
