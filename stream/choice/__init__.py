"""How travellers choose between the bus and a taxi, learned from who took which."""

from stream.choice.estimator import ChoiceEstimator, ChoiceState
from stream.choice.logit import Observations, attributes

__all__ = ["ChoiceEstimator", "ChoiceState", "Observations", "attributes"]
