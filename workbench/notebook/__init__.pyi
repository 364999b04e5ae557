# The public names: read by lazy_loader when the package is imported, and by mypy and editors.

from .batches import collect as collect
from .book import Notebook as Notebook
from .book import folder as folder
from .book import parameter as parameter
from .book import rates as rates
from .book import timed as timed
from .comparison import Comparison as Comparison
