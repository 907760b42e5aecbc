"""The algorithms, one to a file."""

from lcaopt.optimizers._bayesian.bayes import Bayes
from lcaopt.optimizers._covariance.cmaes import CMAES
from lcaopt.optimizers._differential.de import DE
from lcaopt.optimizers._differential.jso import JSO
from lcaopt.optimizers._differential.lshade import LSHADE
from lcaopt.optimizers._genetic.ga import GA
from lcaopt.optimizers._genetic.nsga2 import NSGA2
from lcaopt.optimizers._genetic.nsga3 import NSGA3
from lcaopt.optimizers._genetic.sms_emoa import SMSEMOA
from lcaopt.optimizers._league.adaptive_lca import AdaptiveLCA
from lcaopt.optimizers._league.lca import LCA
from lcaopt.optimizers._local.annealing import Annealing
from lcaopt.optimizers._local.sqp import SQP
from lcaopt.optimizers._portfolios.auto import Auto
from lcaopt.optimizers._portfolios.lns import LNS
from lcaopt.optimizers._random_search import RandomSearch
from lcaopt.optimizers._swarms.bee_colony import ABC
from lcaopt.optimizers._swarms.dynamic_pso import DynamicPSO
from lcaopt.optimizers._swarms.gwo import GWO
from lcaopt.optimizers._swarms.pso import PSO

__all__ = [
    "ABC",
    "CMAES",
    "DE",
    "GA",
    "GWO",
    "JSO",
    "LCA",
    "LNS",
    "LSHADE",
    "NSGA2",
    "NSGA3",
    "PSO",
    "SMSEMOA",
    "SQP",
    "AdaptiveLCA",
    "Annealing",
    "Auto",
    "Bayes",
    "DynamicPSO",
    "RandomSearch",
]
