# The public names: read by lazy_loader when the package is imported, and by mypy and editors.

from .baselines.hopm import HOPM as HOPM
from .baselines.power import Power as Power
from .baselines.power import ShiftedPower as ShiftedPower
from .chen2012.block_improvement import BlockSolution as BlockSolution
from .chen2012.block_improvement import maximum_block_improvement as maximum_block_improvement
from .chen2012.mbi import MBI as MBI
from .chen2012.mbi import PairMBI as PairMBI
from .chen2012.mixed import maximize_mixed as maximize_mixed
from .han2013.sqp import SQP as SQP
from .han2013.unconstrained import BFGS as BFGS
from .han2013.unconstrained import SemidefinitenessTest as SemidefinitenessTest
from .hao2015.diagonal import diagonal_eigenvalues as diagonal_eigenvalues
from .hao2015.diagonal import diagonal_extremes as diagonal_extremes
from .hao2015.sspm import SSPM as SSPM
from .hao2015.sspm import RandomPhaseSSPM as RandomPhaseSSPM
from .li2023.infeasible import InfeasibleTrustRegion as InfeasibleTrustRegion
from .li2023.strategies import Annealing as Annealing
from .li2023.strategies import BestOf as BestOf
from .li2023.trust_region import FTR as FTR
from .nie2014 import SDP as SDP
from .objectives.method import Method as Method
from .objectives.objective import Objective as Objective
from .objectives.runs import Batch as Batch
from .objectives.runs import Run as Run
from .registry import names as names
from .search.auto import Auto as Auto
