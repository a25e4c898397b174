"""Time and memory at ten and a hundred times the usual number of states."""

import time

import vimkit as vk
from tests.benchmarks.timing import in_child, megabytes, seconds


def patches(count):
    """A ring of SEIR patches, each infected by itself and its neighbour."""
    lines = ["beta = 0.3; sigma = 0.2; gamma = 0.1; mu = 0.01"]
    for k in range(count):
        force = f"beta*S{k}*(I{k} + I{(k + 1) % count}/{k + 2})"
        lines += [
            f"S{k}' = mu - {force} - mu*S{k}; E{k}' = {force} - (sigma + mu)*E{k}",
            f"I{k}' = sigma*E{k} - (gamma + mu)*I{k}; R{k}' = gamma*I{k} - mu*R{k}",
            f"S{k}(0) = 0.99; E{k}(0) = 0; I{k}(0) = 0.01; R{k}(0) = 0",
        ]
    return "\n".join(lines)


def timed(states):
    start = time.perf_counter()
    model, times = vk.Model.from_text(patches(states // 4)), []
    for work in (
        lambda: None,
        lambda: vk.iterate(model, 5),
        lambda: vk.solve(model, 100),
        lambda: vk.r0(model),
    ):
        work()
        times.append(time.perf_counter() - start)
        start = time.perf_counter()
    return times


def main():
    print("| States | Read | Iterate 5 | `solve` to 100 | `r0` | Peak memory |")
    print("| --- | --- | --- | --- | --- | --- |")
    for states in (40, 400):
        times = " | ".join(map(seconds, in_child(timed, states)))
        print(f"| {states} | {times} | {megabytes(timed, states):.0f} MB |")
