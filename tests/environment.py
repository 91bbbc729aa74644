"""A pytest plugin: nbval's kernels get the same environment as those of a build."""

import os

from machrep_lib._book.build import NOTEBOOK_ENVIRONMENT

os.environ.update(NOTEBOOK_ENVIRONMENT)
