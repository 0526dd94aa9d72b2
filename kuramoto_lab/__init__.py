"""Choose which oscillators to pin so that a Kuramoto network provably synchronises.

"The paper", throughout this package, is:

    Andrew Clark, Basel Alomair, Linda Bushnell and Radha Poovendran, "Global Practical
    Synchronization in Kuramoto Networks: A Submodular Optimization Framework".

Its equations, theorems and algorithms are numbered in their order of appearance.

Examples
--------
>>> import kuramoto_lab as kl
>>> kl.select_inputs(kl.datasets.line(), kl.Goal()).inputs
('n2',)
"""

from importlib.metadata import version as _version

import lazy_loader as _lazy

__version__ = _version("kuramoto-lab")
# The public names are listed in __init__.pyi. Each is loaded on first use, so that --help waits for
# no numerical library, and numerical work for neither Matplotlib nor Jupyter.
__getattr__, __dir__, __all__ = _lazy.attach_stub(__name__, __file__)
