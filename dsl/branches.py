"""Splits a formula with min, max, abs or if into smooth pieces, so that FORM can search each one.

The failure domain becomes a union of intersections of conditions h <= 0, each h smooth. A design point at a
corner is then an ordinary optimum with two active conditions, and a branch that does not govern at the median
is still searched.
"""

from typing import TypeAlias

import numpy as np

from .graph import Operand, Term, ancestors, apply, call_model, switch_of
from .operations import SWITCHES

MOST_PIECES = 96
MOST_SPLITS = 400
Domain: TypeAlias = list[tuple[Operand, ...]]
_EVERYWHERE: Domain = [()]
_RISING = frozenset({"+", "min", "max", "exp", "erf", "Phi", "atan", "sinh", "tanh"})


class _TooManyError(Exception):
    pass


def smooth_pieces(root: Operand, failing: bool) -> Domain | None:
    """The domain where root <= 0, or its complement. None if the formula is smooth or has too many branches."""
    if not isinstance(root, Term) or root.smooth:
        return None
    try:
        pieces = _Splitter().below(root, failing)
    except (_TooManyError, RecursionError):
        return None
    return pieces if pieces and all(pieces) else None


def _simplify(domain: Domain) -> Domain:
    """Drop each piece that lies inside another because it has all of that one's conditions."""
    kept: list[tuple[frozenset[int], tuple[Operand, ...]]] = []
    for piece in sorted(domain, key=len):
        conditions = {id(h): h for h in piece}
        if not any(other <= conditions.keys() for other, _ in kept):
            kept.append((frozenset(conditions), tuple(conditions.values())))
        if len(kept) > MOST_PIECES:
            raise _TooManyError
    return [piece for _, piece in kept]


def _join(a: Domain, b: Domain, either: bool) -> Domain:
    return _simplify(a + b if either else [first + second for first in a for second in b])


class _Splitter:
    def __init__(self) -> None:
        self.known: dict[tuple[Term, bool], Domain] = {}

    def below(self, h: Operand, wanted: bool) -> Domain:
        """Where (h <= 0) == wanted."""
        if isinstance(h, float):
            return _EVERYWHERE if (not h > 0) == wanted else []
        if not isinstance(h, Term):
            return [(np.where(~(h > 0) == wanted, -1.0, 1.0),)]
        if h.smooth:
            return [(h if wanted else -h,)]
        if (h, wanted) not in self.known:
            if len(self.known) > MOST_SPLITS:
                raise _TooManyError
            self.known[h, wanted] = []
            self.known[h, wanted] = self._split(h, wanted)
        return self.known[h, wanted]

    def _split(self, h: Term, wanted: bool) -> Domain:
        switch = h
        if h.operation not in SWITCHES:
            switch = next(term for term in reversed(ancestors([h])) if term.operation in SWITCHES)
        condition, then, otherwise = switch_of(switch)
        first, second = (self.below(_substitute(h, switch, branch), wanted) for branch in (then, otherwise))
        trend = 0 if switch.operation == "if" else _trend(h, switch)
        if trend:  # h is itself the smaller or the larger of its two versions
            is_minimum = (switch.operation == "min") == (trend > 0)
            return _join(first, second, either=is_minimum == wanted)
        first = _join(self.holds(condition, True), first, either=False)
        return _join(first, _join(self.holds(condition, False), second, either=False), either=True)

    def holds(self, condition: Operand, wanted: bool) -> Domain:
        if not isinstance(condition, Term):
            return self.below(0.5 - condition, wanted)
        a, b = condition.arguments[0], condition.arguments[-1]
        if condition.operation == "not":
            return self.holds(a, not wanted)
        if condition.operation in ("and", "or"):
            either = (condition.operation == "or") == wanted
            return _join(self.holds(a, wanted), self.holds(b, wanted), either)
        if condition.operation == "<=":
            return self.below(apply("-", a, b), wanted)
        if condition.operation == "<":
            return self.below(apply("-", b, a), not wanted)
        raise _TooManyError


def _substitute(root: Term, old: Term, new: Operand) -> Operand:
    if root is old:
        return new
    changed: dict[int, Operand] = {id(old): new}
    for term in ancestors([root]):
        if term.index > old.index and any(id(argument) in changed for argument in term.arguments):
            arguments = (changed.get(id(argument), argument) for argument in term.arguments)
            runner = term.graph.models.get(term.operation)
            changed[id(term)] = (
                call_model(runner, *arguments, origin=term.origin)
                if runner
                else apply(term.operation, *arguments, origin=term.origin)
            )
    return changed[id(root)]


def _trend(root: Term, inner: Term) -> int:
    """1 if `root` never falls as `inner` rises, -1 if it never rises, and 0 if that cannot be told."""
    trends = {id(inner): 1}
    for term in ancestors([root]) if root is not inner else ():
        seen = {
            trends[id(argument)] * _argument_trend(term, position)
            for position, argument in enumerate(term.arguments)
            if id(argument) in trends
        }
        if seen:
            trends[id(term)] = seen.pop() if len(seen) == 1 else 0
    return trends[id(root)]


def _argument_trend(term: Term, position: int) -> int:
    if term.operation in _RISING or (term.operation == "-" and position == 0):
        return 1
    if term.operation in ("-", "negate"):
        return -1
    if term.operation == "*" or (term.operation == "/" and position == 0):
        other = term.arguments[1 - position]
        if not isinstance(other, Term):
            return 1 if np.all(other > 0) else -1 if np.all(other < 0) else 0
    return 0
