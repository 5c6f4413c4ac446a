"""Probability distributions that stay accurate far into both tails."""

from .base import Distribution, Fixed
from .parameters import FAMILIES, Family, Variable, define

__all__ = ["FAMILIES", "Distribution", "Family", "Fixed", "Variable", "define"]
