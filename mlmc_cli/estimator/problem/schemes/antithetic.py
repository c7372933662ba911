"""Giles and Szpruch's estimator: Milstein's step, on a fine path and on its antithetic path.

The antithetic path swaps each pair of increments, so the missing Lévy areas cancel in the average
of the two. That gives Milstein's variance rate for any noise, though the strong order stays 1/2.
"""

from dataclasses import replace

from .milstein import Milstein


class Antithetic(Milstein):
    name, title = "antithetic", "Antithetic"
    needs_commuting_noise = ends_with_a_normal_step = False
    traits = replace(Milstein.traits, is_antithetic=True)
