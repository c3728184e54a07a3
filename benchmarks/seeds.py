"""Prints which verdicts of `pedflow reproduce` depend on the seed, for docs/papers.md.

python -m benchmarks.seeds [NAME]...
"""

import sys
from collections import Counter, defaultdict
from pathlib import Path

from pedflow._runs.runner import Runner
from pedflow._runs.store import Store
from pedflow._studies.reproduction.reproduce import reproduce

SEEDS = range(1, 6)


def main() -> None:
    verdicts: dict[tuple[str, str], Counter[str]] = defaultdict(Counter)
    for seed in SEEDS:
        folder = Path("results", "seeds", str(seed))
        for entry in reproduce(sys.argv[1:], folder, Runner(store=Store(folder)), seed=seed):
            verdict = entry["verdict"].removesuffix(" with a correction")
            verdicts[entry["paper"], entry["claim"]][verdict] += 1
    for (paper, claim), counts in verdicts.items():
        if len(counts) > 1 or "undecided" in counts:
            print(f"{paper}: {claim}:", ", ".join(f"{n} {word}" for word, n in counts.items()))
    flips = sum({"reproduced", "not reproduced"} <= counts.keys() for counts in verdicts.values())
    print(f"Of {len(verdicts)} claims, {flips} are reproduced with one seed and not with another.")


if __name__ == "__main__":
    main()
