import gzip
import re

import numpy as np
import pandas as pd
import pytest

import mselib as mse
from mselib.synthesis import folders
from mselib.synthesis.ratios import read_correlations
from mselib.synthesis.report import Report
from tests.kobe.simulated_run import B_BASES, F_BASES, simulated_run, write_run
from tests.synthesis.simulated_stock import zipped

SAMPLES = ["simple_3.24", "simple_3.30.25", "io_skipjack_3.30.16", "io_albacore_absF_3.30.16"]
REPORT, COVAR, TRUTH = simulated_run()


def status(source):
    estimates = mse.kobe.read(source)
    table = estimates.table
    return table.loc[table.year == estimates.year, ["b", "f", "b_se", "f_se", "correlation"]].iloc[0].tolist()


@pytest.fixture(params=SAMPLES)
def sample(request, shared):
    folder = shared / "sources" / "ss3" / request.param
    expected = pd.read_csv(shared / "reference" / "ss3" / "last_year.csv", index_col="name").loc[
        request.param
    ]
    report, covar = (next(folder.glob(f"{name}.sso*")).read_bytes() for name in ("Report", "covar"))
    return folder, *(gzip.decompress(x) if x[:2] == b"\x1f\x8b" else x for x in (report, covar)), expected


def test_the_samples_give_the_reference_values(sample):
    _, content, covar, expected = sample
    report = Report(content, "Report.sso")
    correlations = read_correlations(covar, "covar.sso", report)
    year = report.year
    b, f, values, errors = f"bratio_{year}", f"f_{year}", report.values, report.errors
    found = {
        "version": report.version,
        "bratio_denominator": report.b_basis,
        "f_basis_text": report.f_basis,
        "year": year,
        "bratio": values[b],
        "bratio_se": errors[b],
        "f": values[f],
        "f_se": errors[f],
        "corr_bratio_f": correlations[b, f],
        "ssb": values[f"ssb_{year}"],
        "ssb_virgin": values["ssb_virgin"],
        "ssb_msy": values["ssb_msy"],
        "f_msy": values["annf_msy"],
        "f_msy_se": errors["annf_msy"],
        "corr_f_fmsy": correlations[f, "annf_msy"],
        "corr_bratio_fmsy": correlations["annf_msy", b],
    }
    assert found == pytest.approx(expected[list(found)].to_dict())


def test_the_samples_convert_to_msy_ratios(sample):
    folder, content, _, expected = sample
    b, f, _, f_se, _ = status(folder)
    # Stock Synthesis's own Kobe table has B/Bmsy right under every basis.
    own = re.search(rb"B/Bmsy  F/Fmsy.*?\n%d (\S+)" % expected.year, content, re.DOTALL)
    assert b == pytest.approx(float(own[1]), rel=1e-5)
    under = {0: expected.f_msy, 1: expected.f_msy / 0.101118, 2: 1}[expected.f_basis]
    assert f == pytest.approx(expected.f / under)
    if expected.f_basis == 0:
        one, other = expected.f_se / expected.f, expected.f_msy_se / expected.f_msy
        assert (f_se / f) ** 2 == pytest.approx(one**2 + other**2 - 2 * expected.corr_f_fmsy * one * other)
    assert np.linalg.eigvalsh(mse.kobe.delta_mvln(folder).normal()[1]).min() > 0


@pytest.mark.parametrize("b", B_BASES)
@pytest.mark.parametrize("f", F_BASES)
def test_every_basis_gives_the_true_ratios_and_errors(b, f):
    report, covar, truth = simulated_run(b=b, f=f, first=2015)
    assert status({"Report.sso": report, "covar.sso": covar}) == pytest.approx(truth, rel=1e-4)


@pytest.mark.parametrize("version", ["3.24f", "3.30.08", "3.30.12", "3.30.16", "3.30.22", "3.30.25"])
def test_every_version_gives_the_last_year_with_data(version):
    report, covar, truth = simulated_run(version, f="spr")
    files = {"report.sso.gz": gzip.compress(report.replace(b"\n", b"\r\n")), "CoVar.sso": covar}
    estimates = mse.kobe.read(files)
    assert (estimates.year, estimates.scenarios, estimates.table.year.max()) == (2020, ["forecast"], 2030)
    assert status(files) == pytest.approx(truth, rel=1e-4)


def test_a_retrospective_ends_where_its_data_do():
    assert mse.kobe.read(REPORT.replace(b"Retro_year: 2020", b"Retro_year: 2017")).year == 2017


@pytest.mark.parametrize(
    ("b", "names"), [("virgin", ["b_b0", "f"]), ("40% virgin", ["b_ratio", "f"]), ("none", ["ssb", "f"])]
)
def test_without_benchmarks_the_axes_say_what_they_are(b, names):
    report, covar, _ = simulated_run(b=b, benchmarks=False)
    posterior = mse.kobe.posterior({"Report.sso": report, "covar.sso": covar})
    assert posterior.summary().index.tolist() == names
    with pytest.raises(mse.InputError, match="Kobe quadrants need B/Bmsy"):
        posterior.probabilities()


def test_cautions_are_passed_on():
    extra = b"MSY_basis:_set_Fmsy=F(SPR)\nF_std averaged over N years: 3\nConvergence_Level: 12.5 is_final\n"
    notes = " ".join(mse.kobe.read(REPORT + extra).notes)
    assert all(words in notes for words in ("proxies", "mean over 3 years", "not have converged", "no covar"))


def test_a_cut_anywhere_gives_the_right_values_or_names_the_section():
    report, covar, truth = simulated_run("3.24U", first=2017)
    outcomes = set()
    for end in range(20, len(report), 23):
        try:
            assert status({"Report.sso": report[:end], "covar.sso": covar}) == pytest.approx(truth, rel=1e-4)
            outcomes.add("read")
        except mse.InputError as error:
            outcomes.add(re.fullmatch(r"Report.sso .*(DERIVED_QUANTITIES) section.*", str(error))[1])
    assert outcomes == {"read", "DERIVED_QUANTITIES"}


@pytest.mark.parametrize(
    ("files", "message"),
    [
        ({"Report.sso": b"Minutes of the meeting\n"}, "Report.sso has no DERIVED_QUANTITIES section"),
        ({"Report.sso": bytes(range(256))}, "Report.sso has no DERIVED_QUANTITIES section"),
        ({"Report.sso.gz": gzip.compress(REPORT)[:-200]}, "Report.sso.gz is cut short.*DERIVED_QUANTITIES"),
        ({"Report.sso": re.sub(rb" F_\d.*\n", b"", REPORT)}, "gives no yearly F"),
        (
            {"Report.sso": re.sub(rb" F_2020 \S+", b" F_2020 -1.#IND", REPORT)},
            "no usable biomass and F for 2020",
        ),
        ({"Report.sso": REPORT, "covar.sso": COVAR[:9000]}, "covar.sso is cut short.*correlations"),
        ({"Report.sso": REPORT, "covar.sso": b"hello"}, "covar.sso has no table of correlations"),
        ({"Report.sso": REPORT, "covar.sso": simulated_run(size=2)[1]}, "covar.sso is from another run"),
        ({"covar.sso": COVAR}, "holds no Report.sso"),
        ({"runs.zip": zipped({"notes.txt": "none"})}, "runs.zip holds no Report.sso"),
        ({"runs.zip": zipped({"Report.sso": REPORT})[:-30]}, "runs.zip is cut short or damaged"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_bad_file_is_named(files, message):
    with pytest.raises(mse.InputError, match=message):
        mse.kobe.read(files)


def test_compressed_files_are_read_under_a_limit(monkeypatch):
    monkeypatch.setattr(folders, "MAX_FILE_BYTES", 10**6)
    flood = REPORT + b" " * 10**7
    for files in ({"Report.sso.gz": gzip.compress(flood)}, {"a.zip": zipped({"a/Report.sso": flood})}):
        with pytest.raises(mse.InputError, match="larger than the limit of 1 MB"):
            mse.kobe.read(files)


def test_an_upload_has_a_limit_for_all_its_runs_and_a_folder_has_none(tmp_path, monkeypatch):
    monkeypatch.setattr(folders, "MAX_UPLOAD_BYTES", 2 * len(REPORT))
    archive = zipped({f"{name}/Report.sso": REPORT for name in "abc"})
    with pytest.raises(mse.InputError, match="The upload unpacks to more than the limit"):
        mse.kobe.read({"runs.zip": archive})
    (tmp_path / "runs.zip").write_bytes(archive)
    assert mse.kobe.read(tmp_path / "runs.zip").models == ["a", "b", "c"]


def test_a_path_may_be_the_folder_a_file_in_it_or_a_zip(tmp_path, monkeypatch):
    write_run(tmp_path / "run")
    (tmp_path / "run.zip").write_bytes(zipped({"run/Report.sso": REPORT, "run/covar.sso": COVAR}))
    monkeypatch.chdir(tmp_path / "run")
    for path in (".", "Report.sso", "../run/covar.sso", tmp_path / "run.zip", tmp_path):
        assert status(path) == pytest.approx(TRUTH, rel=1e-4)


def test_the_name_of_an_upload_is_never_opened(tmp_path):
    write_run(tmp_path)
    estimates = mse.kobe.read({str(tmp_path / "Report.sso"): simulated_run(size=2)[0]})
    assert status(estimates)[0] == pytest.approx(2 * TRUTH[0], rel=1e-4)
    assert estimates.table.b_se.isna().all()


def test_a_grid_keeps_runs_without_a_hessian_and_names_the_bad_ones(tmp_path):
    write_run(tmp_path / "h0.7" / "low", size=0.8, hessian=False)
    write_run(tmp_path / "h0.7" / "mid", version="3.24U", b="msy")
    write_run(tmp_path / "h0.7" / "mid" / "retro-1", last=2019)
    write_run(tmp_path / "high", size=1.5)
    (tmp_path / "high" / "covar.sso").write_bytes(COVAR[:500])
    write_run(tmp_path / "no benchmarks", benchmarks=False)
    write_run(tmp_path / "cut")
    (tmp_path / "cut" / "Report.sso").write_bytes(REPORT[:900])
    estimates = mse.kobe.read(tmp_path)
    assert (estimates.models, estimates.year) == (["h0.7/low", "h0.7/mid", "high"], 2020)
    assert mse.kobe.read(tmp_path / "h0.7" / "mid").models == ["mid"]
    for name in ("cut", "no benchmarks", "retro-1"):
        assert any(name in note and note.startswith("Left out") for note in estimates.notes)
    assert mse.kobe.grid_mvln(estimates).summary().estimate["b_bmsy"] == pytest.approx(TRUTH[0], rel=1e-4)


@pytest.mark.parametrize("layout", ["{model}/{catch}", "{catch}/{model}", "{model}_{catch}"])
def test_runs_that_differ_only_in_the_future_are_catch_scenarios(tmp_path, layout):
    for model, size in {"low": 1, "high": 2}.items():
        for catch, trend in {"c60": 1.1, "c100": 0.9}.items():
            write_run(
                tmp_path / layout.format(model=model, catch=catch), size=size, trend=trend, hessian=False
            )
    estimates = mse.kobe.read(tmp_path)
    assert (estimates.models, estimates.scenarios) == (["high", "low"], ["c60", "c100"])
    assert mse.kobe.strategy_matrix(estimates).loc["Count", 2030, "B < Bmsy"].tolist() == [0, 1]


def test_projections_may_lie_in_their_models_folder(tmp_path):
    write_run(tmp_path / "base")
    for catch, trend in {"c60": 1.1, "c100": 1.0}.items():
        write_run(tmp_path / "base" / catch, trend=trend, hessian=False)
    posterior = mse.kobe.posterior(tmp_path / "base")
    assert (posterior.method, posterior.estimates.scenarios) == ("Delta-MVLN", ["forecast", "c60", "c100"])


def test_nonsense_in_a_forecast_counts_as_collapse():
    table = mse.kobe.read(REPORT.replace(b" SSB_2025 ", b" SSB_2025 -nan ")).floored()
    assert table.year[table.collapsed].tolist() == list(range(2025, 2031))
