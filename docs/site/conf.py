"""Sphinx settings for `make docs`.

The source folder is the repository itself, so that a relative link means the same on the site as
in the repository. A link to a file that is not a page, such as a notebook, downloads that file.
"""

import sys
from pathlib import Path

import workbench

sys.path.insert(0, str(Path(__file__).parent))

project = "tensor-workbench"
release = workbench.__version__
extensions = ["myst_parser", "sphinx.ext.autodoc", "numpydoc", "manual", "reference"]

root_doc = "README"
include_patterns = [
    "README.md",
    "data/README.md",
    "docs/*.md",
    "docs/generated/*",
    "reports/README.md",
    "reports/paper/**.md",
]
exclude_patterns = [".*"]

# Every docs/*.md is in the menu. Those that are not named here come last.
manual_order = [
    "notebooks",
    "papers",
    "explorer",
    "sweeps",
    "suites",
    "methods",
    "polynomials",
    "constraints",
    "files",
    "certificates",
    "exact",
    "certificate-format",
    "mri",
    "hypergraphs",
    "states",
    "extending",
]

myst_enable_extensions = ["dollarmath", "html_image"]
myst_heading_anchors = 6
myst_dmath_double_inline = True
smartquotes = False  # it would turn the transpose x' and the flag --json into typography

default_role = "py:obj"
autodoc_typehints = "none"  # the docstrings give the types
autodoc_member_order = "bysource"
numpydoc_show_class_members = False
toc_object_entries_show_parents = "hide"

html_theme = "furo"
html_title = project
html_static_path = ["style.css"]
html_css_files = ["style.css"]
html_math_renderer = "mathml"
html_copy_source = False
html_show_copyright = False
