"""CPU time and peak memory of `symsmp fit` on long logs: python benchmarks/logs.py [ROWS]

Each fit is a process of its own, so its start is included. Needs Linux or macOS.
"""

import os
import subprocess
import sys
import tempfile
from multiprocessing import Process
from pathlib import Path

CASES = [
    ("stays.csv", "exponential"),
    ("stays.csv", "weibull"),
    ("stays.csv", "auto"),
    ("semicolons.csv", "exponential"),
    ("events.csv", "exponential"),
    ("day-first.csv", "exponential"),
    ("tenth.csv", "exponential"),
    ("tenth.xlsx", "exponential"),
]


def write_logs(folder: Path, size: int) -> None:
    import numpy as np
    import openpyxl

    rng, names = np.random.default_rng(0), np.array(["running", "degraded", "failed", "repair"])
    codes = np.cumsum(rng.integers(1, 3, size + 1)) % 4
    durations = rng.gamma(2, 5 + 5 * codes[:-1]).round(4) + 0.02
    ends = np.where(rng.random(size) < 0.05, "", names[codes[1:]])
    rows = [
        ("from", "to", "duration"),
        *zip(names[codes[:-1]].tolist(), ends.tolist(), durations.round(4).tolist(), strict=True),
    ]
    lines = [f"{i},{j},{x}\n" for i, j, x in rows]
    (folder / "stays.csv").write_text("".join(lines))
    (folder / "semicolons.csv").write_text("".join(lines).replace(",", ";").replace(".", ","))
    (folder / "tenth.csv").write_text("".join(lines[: size // 10 + 1]))
    book = openpyxl.Workbook(write_only=True)
    page = book.create_sheet()
    for row in rows[: size // 10 + 1]:
        page.append(row)
    book.save(folder / "tenth.xlsx")
    seconds = np.concatenate([np.cumsum(3600 * part) for part in np.array_split(durations, 1000)]).astype(int)
    units = np.concatenate([np.full(len(part), k) for k, part in enumerate(np.array_split(durations, 1000))])
    moments = (np.datetime64("2020-01-01T00:00:00") + seconds).astype(str).tolist()
    for name, times in (("events", moments), ("day-first", [f"{x[8:10]}/{x[5:7]}/{x[:4]} {x[11:]}" for x in moments])):
        records = map("{},{},{}\n".format, units.tolist(), times, names[codes].tolist())
        (folder / f"{name}.csv").write_text("unit,time,state\n" + "".join(records))


def main(size: int) -> None:
    with tempfile.TemporaryDirectory() as folder:
        writer = Process(target=write_logs, args=(Path(folder), size))  # a child would inherit our peak memory
        writer.start()
        writer.join()
        print("| log | MB | law | CPU seconds | peak MB |\n|---|---|---|---|---|")
        for name, law in CASES:
            log = Path(folder, name)
            command = [sys.executable, "-m", "symsmp", "fit", log, "--law", law, "-o", Path(folder, "model.toml")]
            child = subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
            _, status, usage = os.wait4(child.pid, 0)
            if status:
                sys.exit(f"the fit of {name} failed")
            peak = usage.ru_maxrss / (1e6 if sys.platform == "darwin" else 1e6 / 1024)
            seconds = usage.ru_utime + usage.ru_stime
            print(f"| {name} | {log.stat().st_size / 1e6:.0f} | {law} | {seconds:.1f} | {peak:.0f} |", flush=True)


if __name__ == "__main__":
    main(int(sys.argv[1]) if sys.argv[1:] else 1_000_000)
