"""Models from five operations-research papers, and flow shops, tours and knapsacks from tables of your own."""

from problems._flow_shop import FlowShop
from problems._knapsack import Knapsack
from problems._tour import Tour
from problems.led import LedWarranty
from problems.lot import LotInspection
from problems.perishable import PerishablePricing

__all__ = ["FlowShop", "Knapsack", "LedWarranty", "LotInspection", "PerishablePricing", "Tour", "prorata"]
