"""Holds figures against a criterion's limits."""

import math
import operator
from collections import defaultdict
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace
from importlib import import_module
from pkgutil import iter_modules
from typing import Any

from vocqa.chemistry.compounds import NMHC
from vocqa.chemistry.rounding import rounded, significant
from vocqa.i18n import Listing, Sentences, Text, _
from vocqa.metrology import figures as families
from vocqa.metrology.protocols import Criterion
from vocqa.metrology.records import TESTS, substance
from vocqa.metrology.statistics import UndefinedError, settled
from vocqa.metrology.study import RECIPES, Figure, NotApplicableError, Recipe, Scope, Study

for _family in iter_modules(families.__path__):
    import_module(f"{families.__name__}.{_family.name}")

_HOLDS: dict[str, Callable[[float, float], bool]] = {
    "≥": operator.ge,
    ">": operator.gt,
    "≤": operator.le,
    "<": operator.lt,
    "±": lambda value, limit: abs(value) <= limit,
}
# For a figure that one standard calls by another name.
_OTHER_TITLES = {"rt_warning": Text("Retention-time drift (warning)")}


def shown(value: float | None, recipe: Recipe) -> str:
    if value is None:
        return "–"
    if abs(value) >= 1e9 or (recipe.decimals is None and not recipe.is_uncertainty and 0 < abs(value) < 0.01):
        return f"{significant(value, 3):e}"
    if recipe.is_uncertainty or recipe.decimals is None:
        digits = significant(value, 2, upwards=True) if recipe.is_uncertainty else significant(value, 5).normalize()
        return f"{digits:f}" if value else "0"
    return f"{rounded(value, recipe.decimals):f}"


def subject_of(figure: Figure) -> str:
    """Whose figure it is."""
    names = " / ".join(str(substance(id)) for id in (figure.compound, figure.partner) if id)
    level = f"{figure.level:.10g}" if figure.level is not None and not figure.compound else None
    names = "" if figure.compound == NMHC and figure.instrument else names
    return " ".join(filter(None, (figure.instrument, names, figure.condition, level)))


def _bounds(criterion: Criterion, variant: str) -> dict[str, float]:
    limits = {
        sign: limit.get(variant) if isinstance(limit, dict) else limit for sign, limit in criterion.bounds.items()
    }
    return {sign: limit for sign, limit in limits.items() if limit is not None}


def _bounds_text(bounds: dict[str, float], unit: str) -> str:
    if bounds.keys() == {"≥", "≤"}:
        return f"{bounds['≥']:g}–{bounds['≤']:g} {unit}".strip()
    return ", ".join(f"{sign}{' ' * (sign != '±')}{limit:g} {unit}".strip() for sign, limit in bounds.items())


@dataclass(frozen=True)
class Verdict:
    """On one figure. `met` is None if it could not be judged."""

    figure: Figure
    met: bool | None
    bounds: dict[str, float]


@dataclass(eq=False)
class Judgement:
    criterion: Criterion
    recipe: Recipe
    verdicts: list[Verdict] = field(default_factory=list)
    met: bool | None = None
    reason: Text | None = None  # why there is no figure at all
    applies: bool = True
    lacks_test: bool = False
    musts: list[str] = field(default_factory=list)
    variants: list[str] = field(default_factory=list)  # those whose limits were used

    @property
    def title(self) -> Text:
        criterion = self.criterion
        other = criterion.options.get("title", criterion.figure)
        title = _OTHER_TITLES.get(other) or RECIPES[other].title
        if criterion.span:
            return Text("{title}, {span} % of the range", title=title, span=criterion.span)
        of = substance(criterion.compound) if criterion.compound else criterion.options.get("label")
        return Text("{title}, {of}", title=title, of=of) if of else title

    @property
    def passed(self) -> bool | None:
        return None if self.criterion.role == "reference" else self.met

    @property
    def is_missing(self) -> bool:
        """Whether it leaves the protocol incomplete."""
        role = self.criterion.role
        is_owed = role in ("required", "selects", "reference") or (role == "if-given" and bool(self.verdicts))
        if not self.criterion.has_limit:
            return is_owed and self.applies and not any(each.figure.value is not None for each in self.verdicts)
        return is_owed and self.applies and self.met is None

    @property
    def states(self) -> dict[object, bool | None]:
        """By compound, or by figure where there is none. One failure decides, and then one gap."""
        grouped: dict[object, list[bool | None]] = defaultdict(list)
        for number, verdict in enumerate(self.verdicts):
            own = verdict.figure
            grouped[own.compound if own.compound and self.recipe.scope != "instrument" else number].append(verdict.met)
        return {key: False if False in met else None if None in met else True for key, met in grouped.items()}

    @property
    def failures(self) -> list[Verdict]:
        """The worst first."""

        def excess(verdict: Verdict) -> float:
            value, bounds = verdict.figure.value or 0.0, verdict.bounds.items()
            missed = [(sign, limit) for sign, limit in bounds if not _HOLDS[sign](value, limit)]
            gaps = (abs((abs(value) if sign == "±" else value) - limit) / (abs(limit) or 1) for sign, limit in missed)
            return max(gaps, default=0)

        return sorted((verdict for verdict in self.verdicts if verdict.met is False), key=excess, reverse=True)

    @property
    def flagged(self) -> list[Verdict]:
        """The failures that mark their compound's data."""
        return [] if self.criterion.spares_few and self.met is not False else self.failures

    @property
    def limit(self) -> str:
        criterion, unit = self.criterion, self.recipe.unit
        every = next((list(limit) for limit in criterion.bounds.values() if isinstance(limit, dict)), [""])
        texts = {variant: _bounds_text(_bounds(criterion, variant), unit) for variant in self.variants or every}
        parts = (
            [f"{variant} {text}" for variant, text in texts.items()]
            if len(set(texts.values())) > 1
            else [*{*texts.values()}]
        )
        parts += [f"≤ {RECIPES[criterion.cap].title}"] if criterion.cap else []
        text = str(Listing(filter(None, parts)))
        if criterion.share < 1:
            text = _("{limit}, for {share} % of compounds", limit=text, share=100 * criterion.share)
        if criterion.musts:
            text = _("{limit}, including {names}", limit=text, names=Listing(map(substance, criterion.musts)))
        return _("{limit}, including the key compounds", limit=text) if criterion.keys_must_pass else text

    def with_unit(self, value: float | None) -> str:
        return f"{shown(value, self.recipe)} {self.recipe.unit}".strip()

    @property
    def result_parts(self) -> list[str]:
        """The range of its figures, and how many are within the limit."""
        values = sorted(each.figure.value for each in self.verdicts if each.figure.value is not None)
        if not values:
            return [_("not applicable") if not self.applies else _("not evaluated")]
        low, high = shown(values[0], self.recipe), self.with_unit(values[-1])
        span = high if low == shown(values[-1], self.recipe) else _("{start} to {end}", start=low, end=high)
        states = list(self.states.values())
        if len(states) < 2 or set(states) == {None} or self.criterion.role == "reference":
            return [span]
        return [span, _("{passed} of {count} within the limit", passed=states.count(True), count=len(states))]

    @property
    def result(self) -> str:
        return _(", ").join(self.result_parts)

    def _failure(self, verdict: Verdict) -> Text:
        own, bounds = verdict.figure, {sign: float(f"{limit:.4g}") for sign, limit in verdict.bounds.items()}
        value = f"{subject_of(own)} {self.with_unit(own.value)}".strip()
        when = f"; {own.time:%Y-%m-%d %H:%M}" if own.time else ""
        return Text("{value} (limit {limit}{when})", value=value, limit=_bounds_text(bounds, ""), when=when)

    def detail(self, most: int = 8) -> Sentences:
        """Who failed and by how much, and what could not be judged."""
        failed = list(map(self._failure, self.failures))
        problems: dict[str, list[str]] = defaultdict(list)
        for verdict in self.verdicts:
            if verdict.figure.problem:
                problems[str(verdict.figure.problem)].append(subject_of(verdict.figure))
        among = [substance(id) for id in self.musts if self.states.get(id) is False]
        return Sentences(
            self.reason and Text("{reason}.", reason=_capitalised(self.reason)),
            Text("Outside the limit: {items}.", items=Listing(failed, most)) if failed else None,
            Text("{names} must be within it.", names=Listing(among)) if among else None,
            *(
                Text("Not judged, as {reason}: {names}.", reason=reason, names=Listing(names, most))
                if any(names)
                else Text("{reason}.", reason=_capitalised(reason))
                for reason, names in problems.items()
            ),
        )


@dataclass(frozen=True)
class Conclusion:
    """What a protocol concludes beyond its criteria."""

    data: Any  # for JSON
    texts: list[Text] = field(default_factory=list)
    passed: bool | None = True  # False fails the protocol, and None leaves it incomplete


def missing_titles(judgements: list[Judgement]) -> list[Text]:
    """What is still to be done: a test that was not run, or else the figure that its runs do not give."""
    titles = (
        TESTS[each.criterion.tests[0]] if each.lacks_test else each.recipe.title
        for each in judgements
        if each.is_missing
    )
    return list({str(title): title for title in titles}.values())


def holds(value: float, bounds: dict[str, float]) -> bool:
    return all(_HOLDS[sign](settled(value), limit) for sign, limit in bounds.items())


def _capitalised(text: object) -> str:
    return str(text)[:1].upper() + str(text)[1:]


def _owed(study: Study, criterion: Criterion, scope: Scope, figures: list[Figure]) -> Iterator[Figure]:
    """A compound or an instrument that the test lacks."""
    problem = Text("it is not in this test")
    if scope == "compound":
        given = {figure.compound for figure in figures}
        yield from (Figure(None, id, problem=problem) for id in study.compounds if id not in given)
        absent = Text("the instrument does not report it")
        yield from (Figure(None, id, problem=absent) for id in criterion.musts if id not in study.compounds)
    elif scope == "instrument":
        given = {figure.instrument for figure in figures}
        yield from (Figure(None, instrument=name, problem=problem) for name in study.instruments if name not in given)


def _verdict(study: Study, criterion: Criterion, figure: Figure, caps: dict[str | None, Figure]) -> Verdict:
    bounds = {"±": figure.within} if figure.within else _bounds(criterion, study.variant(figure.compound))
    if criterion.cap and not figure.problem:
        cap = caps.get(figure.compound) or caps.get(None)
        if cap is None or cap.value is None:
            problem = cap and cap.problem
            figure = replace(figure, problem=problem or Text("{name} is not known", name=RECIPES[criterion.cap].title))
        else:
            bounds["≤"] = settled(min(cap.value, bounds.get("≤", math.inf)))
    if figure.problem or figure.value is None or not bounds:
        return Verdict(figure, None, bounds)
    return Verdict(figure, holds(figure.value, bounds), bounds)


def _enough(states: list[bool | None], share: float) -> bool | None:
    needed = math.ceil(settled(share * len(states)))
    return True if states.count(True) >= needed else False if len(states) - states.count(False) < needed else None


def described(criterion: Criterion) -> Judgement:
    """With no figures: for its title and its limit."""
    return Judgement(criterion, RECIPES[criterion.figure])


def judge(study: Study, criterion: Criterion) -> Judgement:
    recipe = RECIPES[criterion.figure]
    if study.protocol.as_carbon and recipe.scope == "compound":
        recipe = replace(recipe, scope="instrument", decimals=1 if recipe.unit == "nmol/mol" else recipe.decimals)
    judgement = Judgement(criterion, recipe, variants=[study.nmhc_type] if study.protocol.variants == "type" else [])
    if study.facts.get(criterion.only_with) is False:
        return replace(judgement, reason=Text("the instrument has no such part"), applies=False)
    if judgement.variants and criterion.has_limit and not _bounds(criterion, study.nmhc_type):
        return replace(judgement, reason=Text("it is not required of Type {type}", type=study.nmhc_type), applies=False)
    try:
        figures = study.figures(criterion)
    except UndefinedError as error:
        return replace(judgement, reason=error.reason, applies=not isinstance(error, NotApplicableError))
    if criterion.role == "if-given" and criterion.tests and all(figure.value is None for figure in figures):
        figures = []
    if not figures:
        if criterion.tests and not study.test_of(criterion):
            missing = Text("the test “{test}” is missing", test=TESTS[criterion.tests[0]])
            return replace(judgement, reason=missing, lacks_test=True)
        return replace(judgement, reason=Text("its runs are not given"))
    caps: dict[str | None, Figure] = {}
    if criterion.cap:
        try:
            caps = {cap.compound: cap for cap in study.figures(criterion.model_copy(update={"figure": criterion.cap}))}
        except UndefinedError as error:
            caps = {None: Figure(None, problem=error.reason)}
    figures = [*figures, *_owed(study, criterion, recipe.scope, figures)]
    judgement.verdicts = [_verdict(study, criterion, figure, caps) for figure in figures]
    judgement.variants = sorted({study.variant(figure.compound) for figure in figures})
    judgement.musts = [*criterion.musts, *(study.key_compounds if criterion.keys_must_pass else ())]
    if criterion.has_limit:
        states, pools = judgement.states, defaultdict(list)
        for key, state in states.items():
            if key not in criterion.musts or key in study.compounds:
                pools[study.variant(str(key)) if criterion.each_variant else ""].append(state)
        outcomes = [_enough(pool, criterion.share) for pool in pools.values()]
        outcomes += [states[id] for id in judgement.musts if id in states]
        judgement.met = False if False in outcomes else None if None in outcomes else True
    return judgement
