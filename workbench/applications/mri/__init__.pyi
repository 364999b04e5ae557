# The public names: read by lazy_loader when the package is imported, and by mypy and editors.

from .diffusion import KurtosisExtremes as KurtosisExtremes
from .diffusion import Peaks as Peaks
from .diffusion import from_harmonics as from_harmonics
from .diffusion import kurtosis_extremes as kurtosis_extremes
from .diffusion import peaks as peaks
