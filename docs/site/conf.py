"""The manual as a web site: `make docs`. Its sources are the checkout's own pages and notebooks."""

import sys
from pathlib import Path

from locinv_conic import __version__

sys.path.insert(0, str(Path(__file__).parent))

project, release = "locinv_conic", __version__
extensions = ["myst_nb", "sphinx.ext.autodoc", "sphinx.ext.napoleon", "contents", "equations"]

root_doc = "README"
include_patterns = [
    *("README.md", "docs/*.md", "docs/site/*.rst", "notebooks/*.ipynb"),
    *("notebooks/README.md", "instances/README.md", "locinv_conic/**/README.md"),
]
exclude_patterns = [".*", "build", "dist", "tests"]

myst_enable_extensions = ["dollarmath"]
myst_dmath_double_inline = True
myst_heading_anchors = 4
# The tests run the notebooks; the site shows their stored outputs.
nb_execution_mode = "off"

default_role = "code"
autodoc_member_order = "bysource"
autodoc_typehints = "signature"
napoleon_use_ivar = True
python_maximum_signature_line_length = 80
toc_object_entries_show_parents = "hide"

html_theme, html_title = "furo", f"{project} {release}"
html_math_renderer = "mathml"
html_static_path, html_css_files = ["static"], ["manual.css"]
html_copy_source = html_show_copyright = False
