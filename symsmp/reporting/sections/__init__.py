'''The sections of a report. Each module here is one, and is found automatically.

    """What it costs."""                      # the help of --sections; the module's name is the section's

    POSITION = 65                             # see below
    applies = solvable                        # any function of the subject; `is_model` admits open decisions too

    def build(study: Study) -> Section | None:
        if not study.model.rewards:
            return None                       # so does a NoResultError; a section without blocks is left out
        return Section("Rewards", [
            Paragraph(prose("In state {} it earns $h_i$, so `reward_rate` is", StateName(3))),
            study.formula("reward_rate", "structural"),
            study.formula("reward_rate"),     # None if there is no formula, or none short enough to read
            study.values(["reward_rate", "reward(100)"], "Rewards at the parameters' values."),
        ])

`document` has the blocks, and `Study` the shared ways of getting them. Pass a user's text as a `str` piece,
never inside the template of `prose` or a `Tex`. Keep costly work behind `study.is_small`, and never let the
clock decide, since a report has the same bytes each time. With `OPTIONAL = True` a section is written only
when it is asked for by name. Modules whose names start with _ are not sections.

The subject need not be a Model: `report(subject, path)` writes the sections that apply to it, under its
`title` and `description` if it has them. Then use `study.subject`, `study.tree` and the blocks.

Positions: 10 model, 20 kernel, 30 chain, 40 failure, 50 reliability, 60 limits, 80 values, 85 simulation,
90 claims.
'''

from functools import cache
from importlib import import_module
from pkgutil import iter_modules
from types import ModuleType

from symsmp.model.model import Model


def is_model(subject: object) -> bool:
    return isinstance(subject, Model)


def solvable(subject: object) -> bool:
    """A model with no decision left open."""
    return isinstance(subject, Model) and not subject.actions


@cache
def discovered() -> dict[str, ModuleType]:
    """By name, in the order of the report."""
    names = [module.name for module in iter_modules(__path__) if not module.name.startswith("_")]
    modules = {name: import_module(f"{__name__}.{name}") for name in names}
    return dict(sorted(modules.items(), key=lambda pair: (pair[1].POSITION, pair[0])))
