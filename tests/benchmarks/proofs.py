"""The time and the tightness of certify on lagak2023."""

import vimkit as vk
from tests.benchmarks.timing import best, seconds


def main():
    print("| Iterate | Until | Time | Time of `check` at 30 digits | Largest bound / true error |")
    print("| --- | --- | --- | --- | --- |")
    for n, until in [*((n, 1) for n in range(3, 9)), (3, 2)]:
        run = vk.iterate(vk.load("lagak2023"), n)
        ours, bound = best(lambda run=run, until=until: vk.certify(run, until).bound, 3)
        theirs, true = best(
            lambda run=run, until=until: vk.check(run, until, digits=30).max_error, 1
        )
        ratios = [bound[state] / true[state] for state in bound]
        assert min(ratios) >= 1
        print(f"| {n} | {until} | {seconds(ours)} | {seconds(theirs)} | {max(ratios):.4f} |")
