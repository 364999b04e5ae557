# The public names: read by lazy_loader when the package is imported, and by mypy and editors.

from .curves import convergence as convergence
from .curves import success_rates as success_rates
from .facet_plots import sweep as sweep
from .glyphs import glyph as glyph
from .landscapes import basins as basins
from .landscapes import landscape as landscape
from .profiles import data_profile as data_profile
from .profiles import performance_profile as performance_profile
from .style import legend_below as legend_below
from .style import line_styles as line_styles
from .trees import merge_tree as merge_tree
