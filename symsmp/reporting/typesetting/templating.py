"""Fill a template: ours, or a user's, which may extend ours.

Templates run in jinja2's sandbox, see only plain values, and can load no file but ours.
"""

from collections.abc import Mapping
from importlib.resources import files
from importlib.util import find_spec
from pathlib import Path
from typing import Any

from jinja2 import DictLoader, StrictUndefined, TemplateError, TemplateNotFound, TemplateSyntaxError
from jinja2.sandbox import ImmutableSandboxedEnvironment, SecurityError

from symsmp.errors import InputError, SymsmpError, listing, place
from symsmp.files import PathLike, read_text

_MOST_CHARACTERS = 20_000_000


class _Sandbox(ImmutableSandboxedEnvironment):
    intercepted_binops = frozenset(["*", "**"])

    def call_binop(self, context: Any, operator: str, left: Any, right: Any) -> Any:
        if operator == "**" and (abs(right) > 1000 or abs(left) > 1e100):
            raise SecurityError("a power is too large")
        for many, times in ((left, right), (right, left)):
            if hasattr(many, "__len__") and isinstance(times, int) and len(many) * times > _MOST_CHARACTERS:
                raise SecurityError("a repetition is too long")
        return super().call_binop(context, operator, left, right)


def _environment(suffix: str) -> tuple[_Sandbox, dict[str, str]]:
    # Imported straight from a checkout, the package has its templates beside it.
    installed = find_spec("symsmp.templates") is not None
    found = (files("symsmp.templates") if installed else Path(__file__).parents[3] / "templates").iterdir()
    ours = {x.name: x.read_text(encoding="utf-8") for x in found if x.name.endswith(f".{suffix}.j2")}
    environment = _Sandbox(
        loader=DictLoader(ours),
        autoescape=suffix == "html",
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        keep_trailing_newline=True,
        comment_start_string="{#" if suffix == "html" else "{# ",  # {#1} is LaTeX's
    )
    environment.filters["braced"] = lambda text: f"{{{text}}}"
    del environment.globals["lipsum"]  # it is random
    return environment, ours


def fill(name: str, suffix: str, variables: Mapping[str, Any]) -> str:
    return _environment(suffix)[0].get_template(f"{name}.{suffix}.j2").render(variables)


def fill_own(path: PathLike, suffix: str, variables: Mapping[str, Any]) -> str:
    source = read_text(path)
    environment, ours = _environment(suffix)
    pieces, size = [], 0
    with place(str(path)):
        try:
            for piece in environment.from_string(source).generate(variables):
                pieces.append(piece)
                if (size := size + len(piece)) > _MOST_CHARACTERS:
                    raise InputError(f"it writes more than {_MOST_CHARACTERS:,} characters; look for an endless loop")
        except SymsmpError:
            raise
        except TemplateSyntaxError as error:
            hint = "; in LaTeX, put a space between a brace and a { or % that follows it" * (suffix == "tex")
            raise InputError(f"line {error.lineno}: {error.message}{hint}") from None
        except TemplateNotFound as error:
            raise InputError(f"no template '{error.name}'; this one can use {listing(sorted(ours))}") from None
        except SecurityError as error:
            raise InputError(f"{_line(error)}this is not allowed in a template: {error}") from None
        except (
            TemplateError,
            TypeError,
            ValueError,
            ArithmeticError,
            LookupError,
            AttributeError,
            RecursionError,
        ) as error:
            raise InputError(f"{_line(error)}{error}; the variables are {listing(variables, 20)}") from None
    return "".join(pieces)


def _line(error: Exception) -> str:
    """jinja2 puts the template's lines into the traceback."""
    found, step = "", error.__traceback__
    while step:
        found = f"line {step.tb_lineno}: " if step.tb_frame.f_code.co_filename == "<template>" else found
        step = step.tb_next
    return found
