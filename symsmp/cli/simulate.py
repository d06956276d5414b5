"""Estimate quantities by playing the model's clocks, or print simulated paths as an events log."""

import argparse
import csv
import sys
from dataclasses import asdict
from math import isfinite

from symsmp.cli import FINE, complain
from symsmp.cli.common import add_model, model_of, print_json
from symsmp.errors import InputError, NoResultError, place
from symsmp.files import inert_cell
from symsmp.language.simulating import sample_paths, simulate


def configure(parser: argparse.ArgumentParser) -> None:
    add_model(parser)
    parser.add_argument("quantities", nargs="*", metavar="QUANTITY", help="by default mttf and availability")
    parser.add_argument("--runs", type=int, metavar="N", help="default 10000, or 1 with --paths")
    parser.add_argument("--seed", type=int, default=0, metavar="N", help="the same seed gives the same output")
    parser.add_argument("--level", type=float, default=0.95, help="of the confidence intervals (default 0.95)")
    parser.add_argument("--paths", type=float, metavar="HORIZON", help="print unit,time,state up to this time")
    parser.add_argument("--json", action="store_true", help="print JSON")


def run(arguments: argparse.Namespace) -> int:
    model = model_of(arguments)
    runs = arguments.runs if arguments.runs is not None else 10_000 if arguments.paths is None else 1
    with place(arguments.model):
        if arguments.paths is not None:
            if arguments.quantities:
                raise InputError("--paths prints paths; ask for quantities in another run")
            paths = sample_paths(model, arguments.paths, runs, arguments.seed)
            if arguments.json:
                print_json([asdict(path) for path in paths])
                return FINE
            writer = csv.writer(sys.stdout, lineterminator="\n")
            writer.writerow(["unit", "time", "state"])
            for unit, path in enumerate(paths, 1):
                writer.writerows(
                    (unit, time, inert_cell(str(i))) for time, i in zip(path.times, path.states, strict=True)
                )
            return FINE
        estimates = []
        for quantity in arguments.quantities or ["mttf", "availability"]:
            try:
                estimates.append(simulate(model, quantity, runs=runs, seed=arguments.seed, level=arguments.level))
            except NoResultError as error:
                if arguments.quantities or (quantity == "availability" and not estimates):
                    raise
                complain(error)
    if arguments.json:
        print_json(
            [
                {k: str(v) if isinstance(v, float) and not isfinite(v) else v for k, v in asdict(e).items()}
                for e in estimates
            ]
        )
    else:
        print("\n".join(map(str, estimates)))
    return FINE
