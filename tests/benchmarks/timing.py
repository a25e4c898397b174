"""Timing and reporting for the benchmarks."""

import multiprocessing
import resource
import time

from sympy.core.cache import clear_cache


def best(work, repeats=5):
    """The shortest time and the result. SymPy's cache is emptied before each run."""
    times = []
    for _ in range(repeats):
        clear_cache()
        start = time.perf_counter()
        result = work()
        times.append(time.perf_counter() - start)
    return min(times), result


def in_child(work, *arguments, cap=None):
    """The result from a fresh process, or None where it takes over `cap` seconds."""
    with multiprocessing.get_context("spawn").Pool(1) as pool:
        try:
            return pool.apply_async(work, arguments).get(cap)
        except multiprocessing.TimeoutError:
            return None


def _peak(work, arguments):
    work(*arguments)
    try:
        with open("/proc/self/status") as status:  # ru_maxrss would include the parent's peak
            return next(int(line.split()[1]) for line in status if "VmHWM" in line) / 1024
    except OSError:
        return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 2**20


def megabytes(work, *arguments):
    """The peak memory of a fresh process that does this work, imports included."""
    return in_child(_peak, work, arguments)


def seconds(value):
    return f"{value * 1000:.3g} ms" if value < 1 else f"{value:.3g} s"


def header():
    print("| Work | vimkit | Peer | Its time | Peer / vimkit |\n| --- | --- | --- | --- | --- |")


def row(work, ours, peer, theirs, capped=False):
    over, ratio = "over " * capped, theirs / ours
    shown = f"{ratio:,.0f}" if ratio >= 100 else f"{ratio:.3g}"
    print(
        f"| {work} | {seconds(ours)} | {peer} | {over}{seconds(theirs)} | {over}{shown}× |",
        flush=True,
    )
