"""Is the true error of a value in time ever above the stated one?

    python benchmarks/error_study.py [FIRST_SEED] [MODELS]

Random models mix eleven laws in races, with side clocks and fixed times. Each is asked for R or A at a possible
jump, just before it, just after it, and at a random time. The reference is collocation in the time domain.
"""

import sys
import time
from collections import Counter
from pathlib import Path
from statistics import median

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))

from references import error_trials

import symsmp


def main(first: int = 0, count: int = 100) -> int:
    digits: Counter[int] = Counter()
    seconds, above = [], 0
    for seed in range(first, first + count):
        for text, quantity, truth, doubt in error_trials(seed):
            started = time.process_time()
            result = symsmp.solve(symsmp.loads(text), quantity)
            shown = result.decimal
            seconds.append(time.process_time() - started)
            figures = 10 if result.error == "0" else len((shown or "").split("e")[0].replace(".", "").lstrip("0"))
            digits[figures] += 1
            wrong = shown is not None and abs(float(shown) - truth) > float(result.error) + doubt
            above += wrong
            if wrong or figures < 10 or seconds[-1] > 5:
                print("ABOVE" * wrong, seed, quantity, shown, result.error, truth, f"{seconds[-1]:.1f} s", flush=True)
    print(f"{len(seconds)} values, {above} with a true error above the stated one")
    print(f"digits given: {dict(sorted(digits.items()))}")
    print(f"CPU seconds: median {median(seconds):.2f}, most {max(seconds):.1f}")
    return int(above > 0)


if __name__ == "__main__":
    sys.exit(main(*map(int, sys.argv[1:])))
