"""The algorithms, one to a file. Each class holds its settings; pass an instance as `method=`."""

from workbench.methods import registry
from workbench.methods.auto import Auto
from workbench.methods.blocks import BlockSolution, maximum_block_improvement
from workbench.methods.diagonal import diagonal_eigenvalues, diagonal_extremes
from workbench.methods.hopm import HOPM
from workbench.methods.mbi import MBI, PairMBI
from workbench.methods.mixed import maximize_mixed
from workbench.methods.power import Power, ShiftedPower
from workbench.methods.registry import names
from workbench.methods.sdp import SDP
from workbench.methods.sqp import SQP
from workbench.methods.sspm import SSPM, RandomPhaseSSPM
from workbench.methods.strategies import Annealing, BestOf, InfeasibleTrustRegion
from workbench.methods.trust_region import FTR
from workbench.methods.unconstrained import BFGS, SemidefinitenessTest
from workbench.objectives.runs import Batch, Method, Run

registry.BY_NAME.update(
    {
        "auto": Auto,
        "power": Power,
        "shifted-power": ShiftedPower,
        "sspm": SSPM,
        "sspm-random": RandomPhaseSSPM,
        "ftr": FTR,
        "ftr-multistart": BestOf,
        "ftr-annealing": Annealing,
        "ftr-infeasible": InfeasibleTrustRegion,
        "bfgs": BFGS,
        "sqp": SQP,
        "mbi": MBI,
        "mbi-pairs": PairMBI,
        "hopm": HOPM,
        "sdp": SDP,
    }
)

__all__ = [
    "BFGS",
    "FTR",
    "HOPM",
    "MBI",
    "SDP",
    "SQP",
    "SSPM",
    "Annealing",
    "Auto",
    "Batch",
    "BestOf",
    "BlockSolution",
    "InfeasibleTrustRegion",
    "Method",
    "PairMBI",
    "Power",
    "RandomPhaseSSPM",
    "Run",
    "SemidefinitenessTest",
    "ShiftedPower",
    "diagonal_eigenvalues",
    "diagonal_extremes",
    "maximize_mixed",
    "maximum_block_improvement",
    "names",
]
