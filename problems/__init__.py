"""Models from five operations-research papers, each with a solver that needs no metaheuristic."""

from problems.led import LedWarranty
from problems.lot import LotInspection
from problems.perishable import PerishablePricing

__all__ = ["LedWarranty", "LotInspection", "PerishablePricing", "prorata"]
