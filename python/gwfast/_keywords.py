"""Every keyword of the model and of the solver: its type, default, check and meaning.

An entry point takes ``**keywords: Unpack[SomeKeywords]``, which editors and mypy read. Its
`Keywords` checks a call, and shows the same names to `help` and `inspect.signature`.
"""

import inspect
from collections.abc import Callable, Mapping
from typing import Annotated, Any, NamedTuple, TypedDict, TypeVar, get_args

from numpy.typing import ArrayLike

from gwfast import _arguments as checks
from gwfast._combinations import refuse_combinations
from gwfast._names import CRITERIA, LOSSES, METHODS, METRES_IN, PLANE

Callback = Callable[..., object]
Settings = dict[str, Any]  # the checked value of every keyword, in the form that the core reads
_Limited = float | str | tuple[float | None, float | None]
_Function = TypeVar("_Function", bound=Callable[..., Any])


class Keyword(NamedTuple):
    default: Any
    check: checks.Check
    meaning: str


# fmt: off
class ModelKeywords(TypedDict, total=False):
    loss: Annotated[str, Keyword("linex", checks.one_of(LOSSES),
        'E(t): "linex" is b·(e^(a·t) − a·t − 1), "squared" is t², and "absolute" is |t|. With '
        's = `scale`, "huber" is t² up to |t| = s and 2s·|t| − s² beyond, "cauchy" is '
        's²·ln(1 + t²/s²), and "hamming" is 0 up to |t| = s and 1 beyond.')]
    a: Annotated[float, Keyword(1.0, checks.not_zero,
        'The rate of linex, in 1/length. Above 0 it punishes "too far", and below 0 "too near".')]
    b: Annotated[float, Keyword(1.0, checks.positive,
        "The factor of linex, above 0.")]
    scale: Annotated[float | None, Keyword(None, checks.optional(checks.positive),
        "The length s of huber, cauchy and hamming. They require it, and the others refuse it.")]
    criterion: Annotated[str, Keyword("sum", checks.one_of(CRITERIA),
        'F is the "sum" of the terms wᵢ·E(tᵢ), or their "max".')]
    offset: Annotated[_Limited, Keyword(0.0, checks.fixed_or_free,
        'The length c that is added to every radius: a number, "free" to fit it, or a pair '
        "(low, high) to fit it within.")]
    bounds: Annotated[Any, Keyword(None, checks.later,
        "A pair (low, high) for each coordinate, one pair for all, or SciPy's `Bounds`. `None` "
        "leaves a side open, and low = high fixes a coordinate.")]


class NormKeywords(TypedDict, total=False):
    p: Annotated[float, Keyword(2.0, checks.at_least_one,
        "The norm, from 1 to `inf`.")]


class NoiseKeywords(TypedDict, total=False):
    sigma: Annotated[float | str | None, Keyword(None, checks.noise,
        'The standard deviation of a range of weight 1, or "auto" to estimate it from the misses. '
        "It fills `covariance` and `misfit`, and `alternatives` then also lists the minima that "
        "the noise cannot rule out.")]


class RunKeywords(TypedDict, total=False):
    rng: Annotated[Any, Keyword(None, checks.later,
        'A seed or a NumPy `Generator`, for searches that draw at random. Without it, only "ica" '
        "varies between runs.")]
    workers: Annotated[int | None, Keyword(None, checks.later,
        "The most threads, or -1 for all cores; by default chosen by size. It never changes the "
        "result.")]


class MethodKeywords(TypedDict, total=False):
    method: Annotated[str, Keyword("auto", checks.one_of(METHODS),
        '"auto" proves the global minimum, and "newton" is the fastest local method. The '
        'paper\'s are "bfgs", "sbfgs", "tsbfgs", "mbfgs", "mmlsbfgs", "tmlsbfgs", "smmlsbfgs", '
        '"weiszfeld", "gauss-newton" and "ica".')]
    x0: Annotated[ArrayLike | None, Keyword(None, checks.later,
        "The start, as a point or one number for all coordinates; by default the weighted "
        'centroid, or an algebraic fit for a free offset. Among ties, "auto" returns the one '
        "nearest to it.")]
    tol: Annotated[float | None, Keyword(None, checks.optional(checks.fraction, 1e-9),
        "The relative size of gradient and Newton step that ends a descent; by default 1e-9.")]
    maxiter: Annotated[int | None, Keyword(None, checks.optional(checks.count_from(0), -1),
        "The most iterations, over the whole solve.")]
    gap: Annotated[float, Keyword(1e-6, checks.fraction,
        'How close to the global minimum "auto" must prove F to be, relatively.')]
    max_boxes: Annotated[int | None, Keyword(None, checks.optional(checks.count_from(1), 0),
        "The budget of the global search, in time and memory; by default chosen by size.")]
    wolfe: Annotated[tuple[float, float], Keyword((1e-4, 0.1), checks.wolfe,
        'The line search\'s ρ and σ. "newton" and "auto" keep their own σ = 0.9.')]
    smoothing: Annotated[float | None, Keyword(None, checks.optional(checks.positive, 0.0),
        "The first width ε of the hyperbolic smoothing, as a length. It then shrinks away.")]
    population: Annotated[int, Keyword(80, checks.count_from(4),
        'The number of countries in "ica".')]


class UnitKeywords(TypedDict, total=False):
    unit: Annotated[str, Keyword("km", checks.one_of(list(METRES_IN)),
        'That of every length but the heights: "km", "m", "mi" or "nmi".')]


class HeightKeywords(TypedDict, total=False):
    height: Annotated[_Limited | None, Keyword(None, checks.optional(checks.fixed_or_free),
        'With `heights`, that of the target in metres: a number, "free" to fit it, or a pair '
        "(low, high) to fit it within.")]


class CallbackKeywords(TypedDict, total=False):
    callback: Annotated[Callback | None, Keyword(None, checks.optional(checks.function),
        "Called after each iteration with x, or with a result if its one parameter is named "
        "`intermediate_result`. To stop, return `True` or raise `StopIteration`.")]
# fmt: on


class ProblemKeywords(ModelKeywords, NormKeywords, NoiseKeywords):
    pass


class SolverKeywords(NoiseKeywords, MethodKeywords, RunKeywords, CallbackKeywords):
    pass


class BatchKeywords(ProblemKeywords, MethodKeywords, RunKeywords):
    pass


class SolveKeywords(BatchKeywords, CallbackKeywords):
    pass


class GeoProblemKeywords(UnitKeywords, ModelKeywords, HeightKeywords, NoiseKeywords):
    pass


class GeoBatchKeywords(GeoProblemKeywords, MethodKeywords, RunKeywords):
    pass


class GeoKeywords(GeoBatchKeywords, CallbackKeywords):
    pass


def declared(group: type) -> dict[str, tuple[Any, Keyword]]:
    """Return the type and the declaration of each keyword in a group."""
    return {name: get_args(hint) for name, hint in group.__annotations__.items()}


def _checked(values: Mapping[str, Any], keywords: dict[str, tuple[Any, Keyword]]) -> Settings:
    return {name: keywords[name][1].check(name, value) for name, value in values.items()}


_ALL = declared(SolveKeywords)
_USUAL = _checked({name: keyword.default for name, (_, keyword) in _ALL.items()}, _ALL)
_USUAL.update(space=PLANE, metres=1.0, height=None)


class Keywords:
    """The keywords of one entry point. `defaults` replace the declared ones."""

    def __init__(self, caller: str, group: type, *, globe: bool = False, **defaults: Any) -> None:
        self._caller, self._globe, self._declared = caller, globe, declared(group)
        self._checks = {name: keyword.check for name, (_, keyword) in self._declared.items()}
        self._defaults = {name: keyword.default for name, (_, keyword) in self._declared.items()}
        self._defaults.update(defaults)
        self._usual = {**_USUAL, **_checked(self._defaults, self._declared), "globe": globe}

    def check(
        self,
        given: Mapping[str, Any],
        d: int,
        work: int,
        problems: int | None = None,
        base: Settings | None = None,
    ) -> Settings:
        """Return the settings of a call on about `work` coordinates, on top of any `base`."""
        settings = (base or self._usual).copy()
        for name, value in given.items():
            check = self._checks.get(name)
            if check is None:
                raise self._unexpected(name)
            settings[name] = check(name, value)
        if given.get("bounds") is not None:
            settings["bounds"] = checks.bounds(given["bounds"], d, broadcast=not self._globe)
        if settings["x0"] is not None:
            settings["x0"] = checks.start(settings["x0"], d, problems, broadcast=not self._globe)
        settings["rng"] = checks.seed(given.get("rng"), settings["method"])
        settings["workers"] = checks.count_workers(given.get("workers"), work)
        refuse_combinations(settings)
        return settings

    def _unexpected(self, name: str) -> TypeError:
        message = f"{self._caller}() got an unexpected keyword argument {name!r}"
        if self._globe and name == "p":
            return TypeError(f"{message}: distances on the globe are geodesics, and have no norm")
        return TypeError(message)

    def document(self, function: _Function) -> _Function:
        """Put the keywords in the function's signature and docstring, in place of `**keywords`."""
        signature = inspect.signature(function)
        *parameters, rest = signature.parameters.values()
        del function.__annotations__[rest.name]
        section = "Other Parameters\n----------------\n"
        for name, (kind, keyword) in self._declared.items():
            default = self._defaults[name]
            parameters.append(
                inspect.Parameter(name, rest.KEYWORD_ONLY, default=default, annotation=kind)
            )
            function.__annotations__[name] = kind
            section += f"{name} : default {default!r}\n{_paragraph(keyword.meaning)}\n"
        vars(function)["__signature__"] = signature.replace(parameters=parameters)
        before, heading, after = (inspect.getdoc(function) or "").partition("\n\nReturns\n")
        function.__doc__ = f"{before}\n\n{section.rstrip()}{heading}{after}"
        return function


def _paragraph(text: str) -> str:
    """Wrap and indent. This runs at import, where textwrap would take milliseconds."""
    lines = [""]
    for word in text.split():
        if len(lines[-1]) + len(word) > 88:
            lines.append("")
        lines[-1] += " " + word
    return "\n".join("   " + line for line in lines)
