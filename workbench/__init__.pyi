# The public names: read by lazy_loader when the package is imported, and by mypy and editors.

from . import methods as methods
from . import notebook as notebook
from . import plots as plots
from .applications import mri as mri
from .applications.hypergraphs.hypergraph import from_hypergraph as from_hypergraph
from .applications.states.entanglement import entanglement as entanglement
from .certify.check.certificate import Certificate as Certificate
from .errors import InputError as InputError
from .errors import Interrupted as Interrupted
from .errors import Notice as Notice
from .experiments import gallery as gallery
from .experiments import published as published
from .experiments.outcome_table import outcomes as outcomes
from .experiments.sweep import sweep as sweep
from .experiments.tables import success_table as success_table
from .io.reading import load as load
from .io.writing import save as save
from .panels.explorer import explore as explore
from .panels.sweep.sweep_panel import sweep_panel as sweep_panel
from .polynomials.definiteness.deciding import definiteness as definiteness
from .polynomials.definiteness.exact_squares import Squares as Squares
from .polynomials.definiteness.verdict import Definiteness as Definiteness
from .polynomials.maximize import maximize as maximize
from .polynomials.maximize import minimize as minimize
from .polynomials.parsing.inputs import from_polynomial as from_polynomial
from .solve.eigen import largest_eigenpair as largest_eigenpair
from .solve.eigen import smallest_eigenpair as smallest_eigenpair
from .solve.local_maxima import local_maxima as local_maxima
from .solve.rank_one import best_rank_one as best_rank_one
from .solve.results.approximations import Entanglement as Entanglement
from .solve.results.approximations import RankOne as RankOne
from .solve.results.approximations import RankOneTerms as RankOneTerms
from .solve.results.listings import LocalMaxima as LocalMaxima
from .solve.results.listings import Spectrum as Spectrum
from .solve.results.optima import Eigenpair as Eigenpair
from .solve.results.optima import Maximum as Maximum
from .solve.results.optima import Minimum as Minimum
from .solve.results.status import Status as Status
from .solve.spectrum import eigenpairs as eigenpairs
from .solve.terms import rank_one_terms as rank_one_terms
from .tensors.polynomial import Polynomial as Polynomial
from .tensors.sparse import SparseSymmetricTensor as SparseSymmetricTensor
from .tensors.symmetric import SymmetricTensor as SymmetricTensor
from .tensors.symmetric import symmetrize as symmetrize

__version__: str
