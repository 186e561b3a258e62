"""Draw the README's figure from a finished `rates` store: python docs/figure.py rates.zarr"""

import sys
from pathlib import Path

from matplotlib.figure import Figure

import pointproc as pp
from pointproc.storage import open_results

results = open_results(sys.argv[1]).sel({"method": ["lattice-bayes", "bayes", "random-forest", "vote-mean"]})
figure = Figure(figsize=(9, 3.1), layout="constrained")
titles = {0.1: "Ten rates, nearly regular (s = 0.1)", float("inf"): "Ten rates, Poisson (s = ∞)"}
for ax, (scale, title) in zip(figure.subplots(1, 2, sharey=True), titles.items(), strict=True):
    pp.plot_curves(results.sel(s=scale), "T", ax=ax).set_title(title)
figure.axes[0].legend(frameon=False)
figure.savefig(Path(__file__).with_name("rates.png"), dpi=100)
