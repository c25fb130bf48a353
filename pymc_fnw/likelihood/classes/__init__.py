"""The likelihood of a response of classes: each row's leave-one-out probability of its own class.

It has the same two stages as that of a number. `scores` regresses the classes' indicators, which
gives each class a score. `link` turns the scores into probabilities, in the error density's place.
"""

from pymc_fnw.likelihood.classes.link import Link
from pymc_fnw.likelihood.classes.scores import ClassLikelihood, Coding

__all__ = ["ClassLikelihood", "Coding", "Link"]
