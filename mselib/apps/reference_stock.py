"""What lessons 02 to 04 share: the paper's reference stock, with sliders on its main parameters."""

import numpy as np
import pandas as pd

from mselib.apps.base import View
from mselib.apps.settings import slider
from mselib.fisheries.skipjack import reference_parameters
from mselib.fisheries.skipjack.parameters import KNOTS

SHIFTS = ("shift_ps", "shift_pl", "shift_gn")
STOCK = ("unfished", "steepness", "mortality", "maturity", *SHIFTS)
_SHIFT_HELP = "Moves the gear's selectivity towards smaller fish (minus) or larger fish (plus)"


class ReferenceStock(View):
    unfished = slider(
        3.0, 1, 6, 0.1, "Unfished spawners, B0 (million t)", "The mature fish that there were before fishing"
    )
    steepness = slider(
        0.9, 0.4, 1, 0.01, "Steepness", "The share of recruitment that is left when spawners are at 20% of B0"
    )
    mortality = slider(
        0.8,
        0.3,
        1.2,
        0.05,
        "Natural mortality, M (a year)",
        "Deaths from all causes but fishing. It scales a fixed pattern by age, "
        "so no age has exactly this value",
    )
    maturity = slider(40, 30, 55, 1, "Length at maturity (cm)", "Half the fish of this length can spawn")
    shift_ps = slider(0, -15, 15, 1, "Shift purse seine sizes (cm)", _SHIFT_HELP)
    shift_pl = slider(0, -15, 15, 1, "Shift pole and line sizes (cm)", _SHIFT_HELP)
    shift_gn = slider(0, -15, 15, 1, "Shift gillnet sizes (cm)", _SHIFT_HELP)

    def _parameters(self) -> pd.DataFrame:
        table = reference_parameters(
            spawners_unfished=1e6 * self.unfished,
            recruits_steepness=self.steepness,
            mortality_mean=self.mortality,
            maturity_inflection=self.maturity,
        )
        for name in SHIFTS:
            if shift := getattr(self, name):
                knots = [f"selectivity_{name.removeprefix('shift_')}_{knot}" for knot in KNOTS]
                table[knots] = np.interp(np.subtract(KNOTS, shift), KNOTS, table[knots].iloc[0])[None]
        return table
