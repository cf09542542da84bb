"""A made-up stock with sexes, seasons, settlements and areas, written out as Stock Synthesis would.

It follows every morph through every season and area, and finds its own MSY by running to equilibrium, so it
shares no method with the library. `python -m tests.synthesis.simulated_stock` writes data/simulated_grid.zip.
"""

import io
import zipfile
from dataclasses import dataclass
from functools import cached_property
from itertools import product

import numpy as np
from scipy.optimize import brentq, minimize_scalar

from mselib.files.shipped import DATA

FLEETS = ("Longline", "Surface", "Longline_CPUE", "Early_CPUE")  # the last two catch nothing


@dataclass(frozen=True)
class Stock:
    sexes: int = 1
    seasons: int = 1
    settlements: int = 1  # one in each of the first seasons
    areas: int = 1
    quarters: bool = False  # as years
    spawning: tuple[int, float] = (0, 0.0)  # the season, and the fraction of it
    curve: int = 3
    steepness: float = 0.8
    mortality: float = 0.3
    recruits: float = 8000.0  # unfished, in thousands a calendar year
    like: "Stock | None" = None  # another fit to that stock's catches and indices
    first: int = 1995
    years: int = 30  # of the model, as are the 10 of the forecast
    cv: float = 0.0

    @cached_property
    def steps(self):
        return 4 if self.quarters else 1

    @cached_property
    def length(self):
        return 1 / self.steps / self.seasons

    @cached_property
    def morphs(self):
        return list(product(range(self.sexes), range(self.settlements)))

    @cached_property
    def biology(self):
        """M (morph, 1), weight (season, morph, age), fecundity (morph, age), selectivity (fleet, ...)."""
        sex, born = np.array(self.morphs).T[:, :, None]
        age = np.arange(10 * self.steps + 1) / self.steps
        age = (age + (np.arange(self.seasons)[:, None, None] - born + 0.5) * self.length).clip(0)
        size = (1 - 0.15 * sex) * (1 - np.exp(-0.3 * (age + 0.5)))
        weight = 40 * size**3
        fecundity = (weight / (1 + np.exp(-(size - 0.7) / 0.03)))[self.spawning[0]] * (sex == 0)
        fecundity[:, 0] = 0
        large, small = 1 / (1 + np.exp(-(size - 0.65) / 0.05)), np.exp(-(((size - 0.5) / 0.15) ** 2))
        return self.mortality * (1 + 0.2 * sex), weight, fecundity, np.array([large, small, large, large])

    @cached_property
    def fleet_areas(self):
        return np.array([0, self.areas - 1, 0, 0])

    def rates(self, multiple):
        """Each fleet's F by season. The surface fleet fishes late in the year."""
        late = np.linspace(0.5, 1.5, self.seasons) if self.seasons > 1 else np.ones(1)
        return multiple * self.areas * np.array([0.2 + 0 * late, 0.12 * late, 0 * late, 0 * late])

    def year(self, numbers, recruits, multiple):
        """From numbers (area, morph, age): next year's, the spawners, and each season's numbers and catch."""
        natural, weight, fecundity, selectivity = self.biology
        numbers, seasons = numbers.copy(), []
        for season in range(self.seasons):
            for morph, (_, born) in enumerate(self.morphs):
                if born == season:
                    numbers[:, morph, 0] = recruits / len(self.morphs) / self.areas
            f = self.rates(multiple)[:, season, None, None] * selectivity[:, season]
            z = [natural + f[self.fleet_areas == area].sum(axis=0) for area in range(self.areas)]
            z = np.array(z) * self.length
            if season == self.spawning[0]:
                spawners = (numbers * np.exp(-z * self.spawning[1]) * fecundity).sum()
            present = (numbers * -np.expm1(-z) / z)[self.fleet_areas]
            selected = (present * selectivity[:, season] * weight[season]).sum(axis=(1, 2))
            seasons.append((numbers, f, selected, selected * self.rates(multiple)[:, season] * self.length))
            numbers = numbers * np.exp(-z)
            numbers += min(2 * self.length, 1) * (numbers.mean(axis=0) - numbers)  # the areas mix
        older = np.roll(numbers, 1, axis=-1)
        older[..., -1] += numbers[..., -1]
        older[..., 0] = 0
        return older, spawners, seasons

    def per_recruit(self, multiple):
        numbers = np.zeros((self.areas, *self.biology[2].shape))
        for _ in range(40 * self.steps):
            numbers, spawners, seasons = self.year(numbers, 1, multiple)
        return numbers, spawners, _catch(seasons)

    def benchmarks(self, r0, b0):
        """The F multiple, spawners and catch at MSY."""

        def equilibrium(multiple):
            _, spawners, catch = self.per_recruit(multiple)
            h = self.steepness
            recruits = (4 * h * r0 - (1 - h) * b0 / spawners) / (5 * h - 1)
            return multiple, recruits * spawners, recruits * catch

        best = minimize_scalar(lambda x: -equilibrium(x)[2], bounds=(0.1, 6), options={"xatol": 0.003})
        return equilibrium(best.x)

    def multiple_for(self, numbers, recruits, catch):
        return brentq(lambda x: _catch(self.year(numbers, recruits, x)[2]) - catch, 0, 20, xtol=1e-6)

    @property
    def report(self):
        """The content of Report.sso."""
        return self.fit[0]

    @cached_property
    def fit(self):
        """The report, each year's catch, and the values of the indices."""
        catches, observed, selected_by = {}, {}, {2: {}, 3: {}}
        random, r0, h = np.random.default_rng(5), self.recruits / self.steps, self.steepness
        numbers, per_recruit, _ = self.per_recruit(0)
        numbers, b0, end = r0 * numbers, r0 * per_recruit, self.first + self.years - 1
        f_msy, b_msy, msy = self.benchmarks(r0, b0)
        natural, weight, fecundity, selectivity = self.biology
        ages = " ".join(map(str, range(fecundity.shape[-1])))
        derived = [
            *("F_report_basis: (F)/(Fmsy);_with_F=sum(full_Fs)", "B_ratio_denominator: 100%*B_MSY"),
            *("Label Value StdDev", f"SSB_Virgin {b0:g} 0", f"SSB_MSY {b_msy:g} 0"),
            f"Dead_Catch_MSY {msy:g} 0",
        ]
        recruit = ["Yr SpawnBio exp_recr pred_recr dev era", f"Virg {b0:g} {r0:g} {r0:g} _ Virg"]
        at_age = [f"Area Bio_Pattern Sex Settlement Morph Yr Seas Beg/Mid Era {ages}"]
        f_at_age = [f"Area Fleet Morph Yr Seas Era {ages}"]
        catch = ["Fleet Fleet_Name Area Yr Seas F dead_bio sel_num dead_num"]
        index = ["Fleet Fleet_name Area Yr Seas Vuln_bio Obs Exp Use"]

        def write_numbers(year, era, seasons):
            for (s, season), area, (m, (sex, born)) in product(
                enumerate(seasons), range(self.areas), enumerate(self.morphs)
            ):
                keys = f"{area + 1} 1 {sex + 1} {born + 1} {m + 1} {year} {s + 1} B {era}"
                at_age.append(_row(keys, season[0][area, m]))

        write_numbers(self.first - 2, "VIRG", self.year(numbers, r0, 0)[2])
        for year in range(self.first, end + 10 * self.steps + 1):
            past, elapsed = year <= end, (year - self.first + 1) / self.years
            multiple = min(0.3 + 1.3 * elapsed, 1.2) if past else 0.9
            spawners = self.year(numbers, 0, multiple)[1]
            expected = 4 * h * r0 * spawners / ((1 - h) * b0 + (5 * h - 1) * spawners)
            deviation = 0.3 * random.normal() * past
            recruits = expected * np.exp(deviation - 0.045 * past)
            if self.like:
                multiple = self.multiple_for(numbers, recruits, self.like.fit[1][year])
            numbers, _, seasons = self.year(numbers, recruits, multiple)
            catches[year] = _catch(seasons)
            recruit.append(
                f"{year} {spawners:g} {expected:g} {recruits:g} {deviation:g} {'Main' if past else 'Fore'}"
            )
            derived += [f"SSB_{year} {spawners:g} {self.cv * spawners:g}", f"F_{year} {multiple / f_msy:g} 0"]
            if not past:
                derived.append(f"ForeCatch_{year} {catches[year]:g} 0")
                continue
            write_numbers(year, "TIME", seasons)
            for (s, (_, f, selected, taken)), fleet in product(enumerate(seasons), range(4)):
                area = self.fleet_areas[fleet] + 1
                keys = f"{fleet + 1} {FLEETS[fleet]} {area} {year} {s + 1}"
                if fleet < 2:
                    catch.append(f"{keys} {self.rates(multiple)[fleet, s]:g} {taken[fleet]:g} 1 1")
                    for m, rates in enumerate(f[fleet]):
                        f_at_age.append(_row(f"{area} {fleet + 1} {m + 1} {year} {s + 1} TIME", rates))
                elif s == 0 and (fleet == 2 or elapsed < 0.5):
                    error = np.exp((0.15 if fleet == 2 else 0.3) * random.normal())
                    observed[keys] = self.like.fit[2][keys] if self.like else 5e-6 * selected[fleet] * error
                    selected_by[fleet][keys] = selected[fleet]
        for series in selected_by.values():
            q = np.exp(np.mean([np.log(observed[keys] / value) for keys, value in series.items()]))
            index += [
                f"{keys} {value:g} {observed[keys]:g} {q * value:g} 1" for keys, value in series.items()
            ]

        curves, rates = [f"Factor Fleet Yr Seas Morph {ages}"], [f"Bio_Pattern Sex Settlement Seas {ages}"]
        for m, (sex, born) in enumerate(self.morphs):
            curves.append(_row(f"Fecund NA {self.first} 1 {m + 1}", fecundity[m]))
            for s in range(self.seasons):
                rates.append(_row(f"1 {sex + 1} {born + 1} {s + 1}", natural[m] + 0 * fecundity[m]))
                for fleet in range(4):
                    keys = f"{fleet + 1} {self.first} {s + 1} {m + 1}"
                    curves.append(_row(f"Asel2 {keys}", selectivity[fleet, s, m]))
                    curves.append(_row(f"bodywt {keys}", weight[s, m]))
        sections = {
            "DEFINITIONS": [
                f"Season_Durations: {f' {self.length:g}' * self.seasons}",
                f"Spawn_seas: {self.spawning[0] + 1}\nSpawn_timing_in_season: {self.spawning[1]}",
                f"Start_year: {self.first}\nEnd_year: {end}\nRetro_year: {end}\nN_sexes: {self.sexes}",
            ],
            "PARAMETERS": ["Num Label Value", f"1 SR_BH_steep {h}", "2 SR_sigmaR 0.4"],
            "DERIVED_QUANTITIES": derived,
            "CATCH": catch,
            f"SPAWN_RECRUIT Function: {self.curve}": recruit,
            "INDEX_2": index,
            "INDEX_1": ["Fleet Num=0/Bio=1", "3 1", "4 1"],
            "AGE_SELEX": curves,
            "NUMBERS_AT_AGE": at_age,
            "F_AT_AGE": f_at_age,
            "Natural_Mortality": rates,
        }
        text = "".join("\n".join([heading, *lines, "\n"]) for heading, lines in sections.items())
        return (
            f"#V3.30.16;_simulated_by_mselib;_no_assessment_of_any_stock\n\n{text}".encode(),
            catches,
            observed,
        )


def _catch(seasons):
    return sum(season[3].sum() for season in seasons)


def _row(keys, values):
    return keys + "".join(f" {value:.6g}" for value in values)


def grid_files():
    """The shipped grid. Each stock's size is set by hand, so that it roughly follows the same index."""
    truth, sizes = Stock(), {(0.7, 0.25): 6900, (0.7, 0.35): 11200, (0.9, 0.25): 6000, (0.9, 0.35): 9900}
    stocks = {
        f"simulated_h{h}_M{m}": Stock(steepness=h, mortality=m, recruits=size, like=truth)
        for (h, m), size in sizes.items()
    }
    return {f"{name}/Report.sso": stock.report for name, stock in stocks.items()}


def zipped(files):
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w") as archive:
        for name, data in files.items():
            archive.writestr(zipfile.ZipInfo(name), data, zipfile.ZIP_DEFLATED)
    return content.getvalue()


if __name__ == "__main__":
    (DATA / "simulated_grid.zip").write_bytes(zipped(grid_files()))
