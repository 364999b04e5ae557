"""The algorithms. Each class holds its settings; pass an instance as `method=`.

| Module | Methods |
|---|---|
| `chen2012` | maximum block improvement: `MBI`, `PairMBI` |
| `han2013` | unconstrained minimisation: `BFGS`, `SemidefinitenessTest`, and the baseline `SQP` |
| `nie2014` | the semidefinite relaxation: `SDP` |
| `hao2015` | sequential subspace projection: `SSPM`, `RandomPhaseSSPM` |
| `li2023` | trust regions: `FTR`, `BestOf`, `Annealing`, `InfeasibleTrustRegion` |
| `baselines` | to compare with: `Power`, `ShiftedPower`, `HOPM`; `Newton`, `NQZ`, `Restarts` |
| `search` | the default search, which belongs to none of the papers: `Auto` |

Each module's docstring cites its paper and maps the paper's names to ours. Every method maximises;
for a smallest eigenvalue it is given the tensor -A.

To write a method, see `one_start`; for batches of starts, see `Method`, `Run` and `Batch`. A
built-in one also needs a line in `__init__.pyi`, and its name in `registry.BY_NAME`.
"""

import lazy_loader

# The public names are those of __init__.pyi. Each is imported when it is first used, so that one
# paper's methods load without the others and without the proof engine.
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
