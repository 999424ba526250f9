"""Draws atlas.png beside this file: python docs/images/draw_atlas.py"""

from pathlib import Path

from exactloss import atlas, plots

found = atlas("B1 increasing in rho3", max_size=6, max_capacity=20, timeout=60)
plots.atlas(found).figure.savefig(Path(__file__).with_name("atlas.png"), dpi=110)
