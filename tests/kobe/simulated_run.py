"""Made-up output in Stock Synthesis's format, for any version and starter settings, with a known truth.

The logarithm of each quantity is linear in four independent normal parameters, so every standard error and
correlation, and those of the MSY ratios, can be written down.
"""

import numpy as np

B_BASES = {
    "virgin": "100%*Virgin_Biomass",
    "40% virgin": "40%*Virgin_Biomass",
    "msy": "100%*B_MSY",
    "half msy": "50%*B_MSY",
    "start": "100%*StartYr_Biomass",
    "log msy": "100%*B_MSY;log",
    "none": "no_depletion_basis",
}
F_BASES = {
    "absolute": "_abs_F;_with_F=sum(full_Fs)",
    "spr": "(F)/(F40%SPR);_with_F=Z-M;_for_ages_2_8",
    "msy": "(F)/(Fmsy);_with_F=Exploit(bio)",
    "target": "(F)/(F_at_B40%);_with_F=Exploit(num)",
    "log msy": "(F)/(Fmsy);log;_with_F=Exploit(bio)",
}
_OLD = {"SSB_": "SPB_", "SPB_MSY": "SSB_MSY", "annF_SPR": "Fstd_SPRtgt", "annF": "Fstd"}


def _quantity(value, *slopes):
    return np.array([np.log(value), *slopes])


VIRGIN, B_MSY = _quantity(1e5, 0.1, 0, 0, 0), _quantity(3e4, 0.1, 0.05, 0, 0)
F_MSY, F_SPR = _quantity(0.2, 0, -0.1, 0, 0.03), _quantity(0.15, 0, -0.02, 0, 0.03)
F_TARGET = _quantity(0.12, 0, -0.06, 0.01, 0.03)


def simulated_run(
    version="3.30.21", b="virgin", f="absolute", *, size=1.0, trend=1.0, first=1991, last=2020, **switches
):
    """Report.sso, covar.sso, and the true b, f, b_se, f_se and correlation in the last year.

    `size` scales the stock, and `trend` its yearly change in the forecast. `hessian` and `benchmarks` are on.
    `ahead` is the forecast's years, and `months` the length of each of the model's.
    """
    hessian, benchmarks = switches.get("hessian", True), switches.get("benchmarks", True)
    years = range(first, last + 1 + switches.get("ahead", 10))
    level = {
        y: size * 0.95 ** (30 * (min(y, last) - first) / (last - first)) * trend ** max(0, y - last)
        for y in years
    }
    ssb = {y: _quantity(1e5 * level[y], 0.15, 0, 0.1, 0) for y in years}
    rate = {y: _quantity(0.06 / level[y], -0.15, 0, -0.08, 0.05) for y in years}
    under_b = {"virgin": VIRGIN, "start": ssb[first], "msy": B_MSY}.get(b.split()[-1], VIRGIN)
    under_b = under_b + _quantity({"40% virgin": 0.4, "half msy": 0.5}.get(b, 1), 0, 0, 0, 0)
    under_f = {"spr": F_SPR, "msy": F_MSY, "target": F_TARGET}.get(f.split()[-1], 0)
    logs = {"SSB_Virgin": VIRGIN} | {f"SSB_{y}": ssb[y] for y in years}
    logs |= {f"F_{y}": rate[y] - under_f for y in years}
    logs |= {f"Bratio_{y}": ssb[y] - under_b for y in years[1:]}
    points = {"annF_Btgt": F_TARGET, "annF_SPR": F_SPR, "SSB_MSY": B_MSY, "annF_MSY": F_MSY}
    logs |= points | {f"ForeCatch_{y}": ssb[y] + rate[y] for y in years if y > last}
    rows = {}
    for label, (log, *slopes) in logs.items():
        logged = {"F": f, "Bratio": b}.get(label.split("_")[0], "").startswith("log")
        row = np.array([log, *slopes]) if logged else np.exp(log) * np.array([1, *slopes])
        off = (label in points and not benchmarks) or (b == "none" and "Bratio" in label)
        for new, old in _OLD.items() if version < "3.30" else ():
            label = label.replace(new, old)
        rows[label] = row * (not off)
    errors = {label: np.linalg.norm(row[1:]) * hessian for label, row in rows.items()}
    key = (
        "F_std_report_basis"
        if version >= "3.30.23"
        else "F_std_basis"
        if version >= "3.30.22"
        else "F_report_basis"
    )
    report = [
        f"#V{version};_safe;_Stock_Synthesis\n\nKeyWords\nX DERIVED_QUANTITIES\nX TIME_SERIES\n\nDEFINITIONS",
        f"N_seasons: 1\nSeason_Durations: {switches.get('months', 12) / 12:g}",
        f"Start_year: {first}\nEnd_year: {last}\nRetro_year: {last}\n" * (version >= "3.30.12"),
        " DERIVED_QUANTITIES" + " report:6" * (version >= "3.30.16"),
        f"SPR_report_basis: 1-SPR\n{key}: {F_BASES[f]}\nB_ratio_denominator:  {B_BASES[b]}",
        " Label Value  StdDev (Val-1.0)/Stddev  CumNorm",
        *(f" {label} {row[0]:.6g} {errors[label]:.6g}" for label, row in rows.items()),
        "\nTIME_SERIES BioSmry_age:_1\nArea Yr Era Seas",
        *(f"1 {y} {'TIME' if y <= last else 'FORE'} 1" for y in years),
    ]
    covar = [f"#V{version}\n\nactive-i active-j all-i all-j Par?-i Par?-j label-i label-j corr"]
    varying = [label for label in rows if errors[label]]
    for i, one in enumerate(varying):
        covar.append(f"{i} 0 {i} {i} Der  Std {one}   _   {errors[one]:.6g}")
        for j, other in enumerate(varying[:i]):
            correlation = rows[one][1:] @ rows[other][1:] / (errors[one] * errors[other])
            covar.append(f"{i} {j} {i} {j} Der  Der {one} {other} {correlation:.6g}")
    ratios = np.array([ssb[last] - B_MSY, rate[last] - F_MSY])
    values, cvs = np.exp(ratios[:, 0]), np.linalg.norm(ratios[:, 1:], axis=1)
    truth = [*values, *values * cvs, ratios[0, 1:] @ ratios[1, 1:] / cvs.prod()]
    return ("\n".join(report) + "\n").encode(), ("\n".join(covar) + "\n").encode(), truth


def write_run(folder, **settings):
    report, covar, truth = simulated_run(**settings)
    folder.mkdir(parents=True, exist_ok=True)
    (folder / "Report.sso").write_bytes(report)
    (folder / "covar.sso").write_bytes(covar)
    return truth
