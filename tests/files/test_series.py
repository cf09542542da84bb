"""Every table here is fixtures/tables/clean.csv in another form: a made-up Fox stock with an MSY of 110."""

import io
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pytest

from mselib.assessment.data import column_choices, combined_index, linked_groups, read_data, read_series
from mselib.checks import InputError
from mselib.files.tables import read_table

CASES = Path(__file__).parents[1] / "fixtures" / "tables"
YEAR, CATCH, CPUE = pd.read_csv(CASES / "clean.csv").to_numpy().T
YEAR, N = YEAR.astype(int), len(YEAR)
_RANDOM = np.random.default_rng(0)
LL = (CATCH * _RANDOM.uniform(0.3, 0.6, N)).round(1)
PS = (CATCH * _RANDOM.uniform(0.1, 0.3, N)).round(1)
BB, REST = CATCH - LL - PS, CATCH - LL
SD = _RANDOM.uniform(0.1, 0.3, N).round(3)
CV = np.sqrt(np.expm1(SD**2))
LOW, HIGH = CPUE * np.exp(-1.96 * SD), CPUE * np.exp(1.96 * SD)
OTHER, BLANK = (CPUE * _RANDOM.lognormal(1, 0.1, N)).round(2), [""] * N
EARLY = YEAR < 1990
IN_STEP = 0.5 * CATCH, 0.3 * CATCH, 0.2 * CATCH


def lines(*columns, separator=","):
    cells = [[x if isinstance(x, str) else "" if x != x else f"{x:.10g}" for x in own] for own in columns]
    return "".join(separator.join(row) + "\n" for row in zip(*cells, strict=True))


def wide(header, *columns, foot=""):
    return f"{header}\n{lines(*columns)}{foot}".encode()


def long(header, *blocks):
    """Each block gives the columns after the year; text stands for a column of it."""
    rows = [lines(YEAR, *([x] * N if isinstance(x, str) else x for x in block)) for block in blocks]
    return (header + "\n" + "".join(sorted("".join(rows).splitlines(True), key=lambda row: row[:4]))).encode()


def book(**sheets):
    workbook, file = openpyxl.Workbook(), io.BytesIO()
    for title, content in sheets.items():
        sheet = workbook.create_sheet(title)
        for row in content.decode().splitlines():
            sheet.append([float(x) if x.replace(".", "", 1).isdigit() else x or None for x in row.split(",")])
    workbook.save(file)
    return file.getvalue()


def at(row, value):
    return [*BLANK[:row], value, *BLANK[row + 1 :]]


JABBA = {
    "catchSWO.csv": wide("Yr,Japan,Spain", YEAR, LL, REST),
    "cpueSWO.csv": wide("Yr,JPN_LL", YEAR[::-1], CPUE[::-1]),
    "seSWO.csv": wide("Yr,JPN_LL", YEAR, SD),
}
PLAIN = wide("year,catch,cpue", YEAR, CATCH, CPUE)
ORDINARY = {
    "groups above": wide(",Catch (t),,,CPUE\nYear,LL,PS,Total,Japan", YEAR, LL, REST, CATCH, CPUE),
    "groups of countries": wide("Table 2\nYear,Catch,,Index\n,Japan,Spain,", YEAR, LL, REST, CPUE),
    "a group that ends": wide(",Catch,,,\nYear,Japan,Spain,CPUE,SST", YEAR, LL, REST, CPUE, OTHER),
    "fleets above": wide(",Japan,,Spain\nYear,Catch,CPUE,Catch", YEAR, LL, CPUE, REST),
    "repeated groups": wide("Year,Catch,Catch,CPUE\n,Japan,Spain,", YEAR, LL, REST, CPUE),
    "three rows": wide("Year,Catch,,CPUE\n,Japan,Spain,\n,t,kg,kg/hook", YEAR, LL, 1000 * REST, CPUE),
    "a wrapped heading": wide("Year,Total,Catch\n,catch,rate", YEAR, CATCH, CPUE),
    "offset": wide(
        "Albacore\n\n,,Year,Catch,CPUE", BLANK, BLANK, YEAR, CATCH, CPUE, foot=",,TOTAL,9,\n,,Mean,3,1"
    ),
    "a title aside": wide(",Catch and CPUE,\nYear,Catch,CPUE", YEAR, CATCH, CPUE),
    "a note beside": wide("Year,Catch,CPUE", YEAR, CATCH, CPUE).replace(b"1.869", b"1.869,check this"),
    "a sum beside": wide("Year,Catch,CPUE", YEAR, CATCH, CPUE).replace(b"1.869", b"1.869,,Sum,4012.5"),
    "a sum touching": wide("Year,Catch,CPUE", YEAR, CATCH, CPUE).replace(b"1.869", b"1.869,4012.5"),
    "a headed sum": wide("Year,Catch,CPUE,,Total catch", YEAR, CATCH, CPUE, BLANK, at(0, CATCH.sum())),
    "a note by the headings": wide("Year,Catch,CPUE,,Catch is provisional", YEAR, CATCH, CPUE, BLANK, BLANK),
    "a note at the left": wide(",Year,Catch,CPUE", at(3, "new logbooks"), YEAR, CATCH, CPUE),
    "a sum below": wide("Year,Catch,CPUE", YEAR, CATCH, CPUE, foot=f",{CATCH.sum():.1f},"),
    "subtotals": PLAIN.replace(b"1991,", b"Total 1981-90,800,\nyear,catch,cpue\n1991,"),
    "unheaded row sums": wide("Year,CPUE,Catch LL,Catch PS,", YEAR, CPUE, LL, REST, CATCH),
    "unheaded years": wide(",catch,cpue", YEAR, CATCH, CPUE),
    "row names of R": wide("year,catch,cpue", np.arange(1, N + 1), YEAR, CATCH, CPUE),
    "a reset index": wide("index,year,catch,cpue", np.arange(N), YEAR, CATCH, CPUE),
    "years across": lines(*zip(["Series", *YEAR], ["Catch", *CATCH], ["CPUE", *CPUE], strict=True)).encode(),
    "French": wide(
        "Année,Prises palangre (t),Prises senne (t),Prises totales (t),PUE", YEAR, LL, REST, CATCH, CPUE
    ),
    "French areas": wide("An,Captures ouest,Captures est,Indice d'abondance", YEAR, LL, REST, CPUE),
    "Spanish": wide("Año,Capturas (toneladas),Índice de abundancia", YEAR, CATCH, CPUE),
    "Spanish in full": wide("AÑO,Desembarques,Captura por unidad de esfuerzo", YEAR, CATCH, CPUE),
    "SPiCT's names": wide("timeC,obsC,timeI,obsI", YEAR, CATCH, YEAR, CPUE),
    "short forms": wide("time,C,I", YEAR, CATCH, CPUE),
    "joined words": wide("Yr,TotalCatch,StdCPUE,NominalCPUE", YEAR, CATCH, CPUE, OTHER),
    "a catch rate": wide("Season,Landings,Catch per day", YEAR, CATCH, CPUE),
    "a rate by its unit": wide("Year,Catch (t),Japan (kg/1000 hooks)", YEAR, CATCH, CPUE),
    "an unnamed total": wide("year,catch_jpn,catch_world,catch_esp,cpue", YEAR, LL, CATCH, REST, CPUE),
    "a total in step": wide(
        "year,catch_ll,catch_ps,catch_ocean,cpue", YEAR, 0.6 * CATCH, 0.4 * CATCH, CATCH, CPUE
    ),
    "gears in step": wide(
        "year,catch_ll,catch_ps,catch_bb,cpue", YEAR, 0.5 * CATCH, 0.3 * CATCH, 0.2 * CATCH, CPUE
    ),
    "a subtotal": wide("year,catch_ll,catch_ps,catch_bb,catch_surface,cpue", YEAR, LL, PS, BB, REST, CPUE),
    "sums of sums": wide("Year,Japan,Spain,Ghana,Surface,Total,CPUE", YEAR, LL, PS, BB, REST, CATCH, CPUE),
    "gears alone": wide("Year,Longline,Purse seine,CPUE", YEAR, LL, REST, CPUE),
    "a titled table": wide("Catches (t) by flag\nYear,Japan,Spain,CPUE", YEAR, LL, REST, CPUE),
    "discards": wide("Year,Landings,Discards,CPUE", YEAR, LL, REST, CPUE),
    "catch and discards": wide("Year,Catch,Discards,Total catch,CPUE", YEAR, LL, REST, CATCH, CPUE),
    "a late fleet": wide(
        "year,catch_a,catch_b,cpue", YEAR, np.where(EARLY, CATCH, LL), np.where(EARLY, np.nan, REST), CPUE
    ),
    "units by fleet": wide(
        "Year,Catch LL (t),Catch PS ('000 t),catch_bb_kg,CPUE", YEAR, LL, PS / 1000, BB * 1000, CPUE
    ),
    "units in brackets": wide('Year,"Catch (LL, t)","Catch (PS, kg)",CPUE', YEAR, LL, REST * 1000, CPUE),
    "two units": wide("Year,Catch (t),Catch (kg),CPUE", YEAR, CATCH, CATCH * 1000, CPUE),
    "numbers by fleet": wide("year,catch_ll_t,catch_ll_n,catch_ps_t,cpue", YEAR, LL, LL * 40, REST, CPUE),
    "numbers in words": wide("Year,Catch (number of fish),Catch (t),CPUE", YEAR, CATCH * 40, CATCH, CPUE),
    "thousands of fish": wide("Year,Catch ('000 fish),Catch (t),CPUE", YEAR, CATCH / 25, CATCH, CPUE),
    "flags": wide("year,catch_in,catch_no,catch_high_seas,cpue", YEAR, LL, PS, BB, CPUE),
    "mid-year times": wide("year,catch,time,cpue,ocean index", YEAR, CATCH, YEAR + 0.5, CPUE, SD - 0.2),
    "a headed mean": wide("Year,Catch,CPUE,,Average CPUE", YEAR, CATCH, CPUE, BLANK, at(0, CPUE.mean())),
    "long, named indices": [wide("Year,Catch", YEAR, CATCH), long("Year,Index,Value", ("JPN_LL", CPUE))],
    "north and south": wide("year,catch_n,catch_s,cpue", YEAR, LL, REST, CPUE),
    "errors of the catch": wide(
        "year,catch_ll,catch_ll_se,catch_ps,catch_cv,cpue", YEAR, LL, SD, REST, SD, CPUE
    ),
    "other things": wide(
        "year,catch_ll,catch_ps,catch_limit,catch_ll_pct,cpue,log_cpue,nino_index,cpue_n",
        YEAR,
        LL,
        REST,
        CATCH + 9,
        SD,
        CPUE,
        np.log(CPUE),
        SD - 0.2,
        YEAR - 1900,
    ),
    "remarks": wide(
        "year,catch,catch source,cpue,cpue_note", YEAR, CATCH, ["logbook"] * N, CPUE, at(2, "odd")
    ),
    "effort beside its rate": wide("year,catch,effort,cpue", YEAR, CATCH, OTHER, CPUE),
    "effort alone": wide("Año,Captura,Esfuerzo (días)", YEAR, CATCH, CATCH / CPUE),
    "numbered fleets": wide("Year,Catch,,CPUE\n,1,2,", YEAR, LL, REST, CPUE),
    "a span's sums": wide("Year,Catch,CPUE", YEAR, CATCH, CPUE, foot=f"1981-2020,{CATCH.sum():.1f},"),
    "results below": PLAIN + b"\nSource: made up\nMSY,110\n",
    "flags in step": wide("year,catch_japan,catch_spain,catch_ghana,cpue", YEAR, *IN_STEP, CPUE),
    "numbers in step": wide("year,catch_1,catch_2,catch_3,cpue", YEAR, *IN_STEP, CPUE),
    "a bare subtotal": wide("Year,Catch LL,Catch PS,Catch BB,Subtotal,CPUE", YEAR, LL, PS, BB, REST, CPUE),
    "fleets' totals": wide("Year,Total longline,Total surface,CPUE", YEAR, LL, REST, CPUE),
    "rounded parts": wide("year,catch_x,catch_y,catch_z,cpue", YEAR, LL.round(), REST.round(), CATCH, CPUE),
    "retained catch": wide("Year,Retained catch,Discards,CPUE", YEAR, LL, REST, CPUE),
    "total landings": wide("Year,Total landings,Dead discards,CPUE", YEAR, CATCH - PS, PS, CPUE),
    "reported fleets": wide("year,catch_reported_ll,catch_reported_ps,cpue", YEAR, LL, REST, CPUE),
    "another species": wide("year,catch,yft_catch,cpue", YEAR, CATCH, CATCH + LL, CPUE),
    "a mean and a value": wide("Year,Catch,Mean catch,Catch value ($),CPUE", YEAR, CATCH, LL, 9 * LL, CPUE),
    "units within names": wide("year,catch_t_ll,catch_kg_ps,cpue", YEAR, LL, 1000 * REST, CPUE),
    "an unstated unit": wide("year,catch,catch_mt,cpue", YEAR, 1000 * CATCH, CATCH, CPUE),
    "signs for numbers": wide("Year,Catch (t),Catch (#),CPUE", YEAR, CATCH, 40 * CATCH, CPUE),
    "long by flag, wide by gear": [
        long("Year,Flag,LL,PS,Total", ("Japan", LL, PS, LL + PS), ("Ghana", BB / 3, BB / 1.5, BB)),
        wide("Yr,CPUE", YEAR, CPUE),
    ],
    "long": long("Year,Gear,Catch,CPUE", ("LL", LL, CPUE), ("PS", REST, BLANK)),
    "long, misspelt": long("Yr,Gear,C,I", ("LL", LL, CPUE), ("PS", REST, BLANK)).replace(b"LL", b"ll.", 1),
    "long, like names": long("Yr,Gear,C,I", ("LL", CATCH - PS, CPUE), ("LL (fresh)", PS, BLANK)),
    "long, discards": long(
        "Year,Gear,Landings,Discards,CPUE", ("LL", LL, PS, CPUE), ("BB", BB / 2, BB / 2, BLANK)
    ),
    "discards by gear": wide("Year,Landings,,Discards,CPUE\n,LL,BB,LL,", YEAR, LL, BB, PS, CPUE),
    "a fleet's two eras": wide(
        "year,catch_ll_old,catch_ll_new,catch_ps,cpue",
        YEAR,
        *(np.where(era, LL, np.nan) for era in (EARLY, ~EARLY)),
        REST,
        CPUE,
    ),
    "more in each file": {
        "catch.csv": wide("Year,Japan,Spain,Effort", YEAR, LL, REST, OTHER),
        "cpue.csv": wide("Year,CPUE,Records", YEAR, CPUE, OTHER),
    },
    "long, one index": long("Year,Flag,Catch,CPUE", ("Japan", LL, CPUE), ("Spain", REST, CPUE)),
    "long, halves": [
        long("Year,Flag,Catch", ("Japan", CATCH / 2), ("Spain", CATCH / 2)),
        wide("Yr,CPUE", YEAR, CPUE),
    ],
    "side by side": wide("Year,Catch,,Year,CPUE", YEAR, CATCH, BLANK, YEAR[::-1], CPUE[::-1]),
    "long, totals": long(
        "Année,Engin,Prises,PUE", ("LL", LL, BLANK), ("PS", REST, BLANK), ("Total", CATCH, CPUE)
    ),
    "long, units": long("year,gear,catch,unit,cpue", ("LL", LL, "t", CPUE), ("PS", REST * 1000, "kg", BLANK)),
    "long, quarters": long("year,quarter,catch,cpue", ("1", LL, CPUE), ("3", REST, CPUE)),
    "long, codes": long("yr,fleet,catch,index", ("1", LL, CPUE), ("2", REST, BLANK)),
    "long, merged years": wide(
        "Year,Gear,Catch,CPUE",
        *(
            np.c_[a, b].ravel()
            for a, b in ((YEAR, np.nan * YEAR), (["LL"] * N, ["PS"] * N), (LL, REST), (CPUE, CPUE))
        ),
    ),
    "tidy": long("year,variable,value", ("catch", CATCH), ("cpue", CPUE)),
    "a commission's": [
        long(
            "YearC,Species,Flag,GearGrp,CatchType,Qty_t",
            *[
                ("ALB", "Japan", "LL", "L", LL),
                ("ALB", "Spain", "PS", "L", PS),
                ("ALB", "Ghana", "PS", "DD", BB),
            ],
            *[("ALB", "Total", "PS", "All", REST)],
        ),
        wide("Year,Index", YEAR, CPUE),
    ],
    "a frame of two levels": pd.DataFrame(
        {("Catch", "LL"): LL, ("Catch", "PS"): REST, ("CPUE", ""): CPUE}, YEAR
    ),
    "a workbook": book(
        Data=wide("Title\n,Year,Catch,,CPUE\n,,LL,PS,", BLANK, YEAR, LL, REST, CPUE, foot=",Total,1,2,")
    ),
}
WITH_ERRORS = {
    "se": wide("year,catch,cpue,se", YEAR, CATCH, CPUE, SD),
    "log se": wide("year,catch,cpue,SE of log CPUE", YEAR, CATCH, CPUE, SD),
    "se in its unit": wide("year,catch,cpue,cpue_std_error", YEAR, CATCH, CPUE, CV * CPUE),
    "cv": wide("year,catch,cpue,CV", YEAR, CATCH, CPUE, CV),
    "percent": wide("year,catch,cpue,CPUE CV (%)", YEAR, CATCH, CPUE, 100 * CV),
    "variance": wide("year,catch,index,index_var", YEAR, CATCH, CPUE, SD**2),
    "bounds": wide("year,catch,CPUE,Lower 95% CI,Upper 95% CI", YEAR, CATCH, CPUE, LOW, HIGH),
    "limits": wide("year,catch,cpue,cpue_ll,cpue_ul", YEAR, CATCH, CPUE, LOW, HIGH),
    "quantiles": wide("year,catch,cpue_jpn,cpue_jpn_q025,cpue_jpn_q975", YEAR, CATCH, CPUE, LOW, HIGH),
    "numbered bounds": wide("year,catch,cpue,cpue_2.5,cpue_97.5", YEAR, CATCH, CPUE, LOW, HIGH),
    "a narrower interval": wide(
        "year,catch,cpue,cpue_p10,cpue_p90",
        YEAR,
        CATCH,
        CPUE,
        *(CPUE * np.exp(z * SD) for z in (-1.28155, 1.28155)),
    ),
    "percents": wide("year,catch,cpue,2.5%,97.5%", YEAR, CATCH, CPUE, LOW, HIGH),
    "grouped": wide("Year,Catch,CPUE,,\n,,Mean,Lower,Upper", YEAR, CATCH, CPUE, LOW, HIGH),
    "French": wide("Année,Prises,PUE,Écart-type", YEAR, CATCH, CPUE, SD),
    "Spanish": wide("Año,Captura,CPUE,Límite inferior,Límite superior", YEAR, CATCH, CPUE, LOW, HIGH),
    "standardised": wide("year,catch,cpue_std,cpue_std_se", YEAR, CATCH, CPUE, SD),
    "long": long("year,fleet,catch,cpue,cv", ("a", LL, CPUE, CV), ("b", REST, BLANK, BLANK)),
    "plus or minus": wide("Year,Catch,CPUE,CPUE ±", YEAR, CATCH, CPUE, SD),
    "lettered bounds": wide("year,catch,cpue,cpue_l,cpue_u", YEAR, CATCH, CPUE, LOW, HIGH),
    "a file of one index": {
        "catch.csv": wide("Year,Catch", YEAR, CATCH),
        "cpue.csv": wide("Year,Mean,SD,Lower,Upper", YEAR, CPUE, SD, LOW, HIGH),
    },
    "JABBA": JABBA,
    "JABBA, lettered": dict(zip(["a.csv", "b.csv", "c.csv"], JABBA.values(), strict=True)),
    "JABBA, unnamed": list(JABBA.values()),
    "JABBA, in sheets": book(**{name[:-7]: content for name, content in reversed(JABBA.items())}),
}


def assert_clean(data):
    assert data.years.tolist() == YEAR.tolist() and len(data.indices) == 1, data.reading
    np.testing.assert_allclose(
        [data.catch, *data.indices.values()], [CATCH, CPUE], 1e-8, err_msg=str(data.reading)
    )


@pytest.mark.parametrize("kind", ORDINARY)
def test_an_ordinary_table_gives_the_clean_data(kind):
    data = read_data(ORDINARY[kind])
    assert_clean(data)
    assert not data.errors and list(data.reading.roles) == list(column_choices(ORDINARY[kind]))


@pytest.mark.parametrize("kind", WITH_ERRORS)
def test_errors_in_any_form_become_the_sd_of_the_log(kind):
    data = read_data(WITH_ERRORS[kind])
    assert_clean(data)
    np.testing.assert_allclose(*data.errors.values(), SD, rtol=1e-4)
    np.testing.assert_allclose(*read_data(data.table()).errors.values(), SD, rtol=1e-4)


@pytest.mark.parametrize(
    "header",
    [
        "cpue_a,cpue_a_se,cpue_b,cpue_b_se",
        "CPUE (a),SE (a),CPUE (b),SE (b)",
        "cpue_a,se,cpue_b,se",
        "cpue1,se1,cpue2,se2",
    ],
)
def test_each_index_keeps_its_own_errors(header):
    data = read_data(wide(f"year,catch,{header}", YEAR, CATCH, CPUE, SD, OTHER, 2 * SD))
    np.testing.assert_allclose([data.errors[name] for name in data.indices], [SD, 2 * SD])


def test_a_small_index_under_a_letter_needs_no_choice():
    data = read_data(wide("year,catch,cpue,cpue_b", YEAR, CATCH, CPUE, OTHER / 10))
    assert list(data.indices) == ["cpue", "cpue_b"]


def test_a_spread_in_a_file_of_indices_is_not_taken_for_one():
    with pytest.raises(InputError, match="dispersion=log_se"):
        read_series(wide("year,location,dispersion", YEAR, CPUE, SD), "cpue.csv")


def test_unnamed_files_in_the_wrong_order_are_refused():
    catch, cpue, se = JABBA.values()
    with pytest.raises(InputError, match="The order is catch, CPUE, standard errors"):
        read_data([catch, se, cpue])
    assert_clean(read_data([catch, se, cpue], columns={"Table 2": "log_se", "Table 3": "index"}))


def test_a_file_of_errors_under_other_headings_goes_by_their_order():
    files = {"cpue.csv": wide("Yr,JPN,TWN", YEAR, CPUE, OTHER), "se.csv": wide("Yr,V1,V2", YEAR, SD, 2 * SD)}
    data = read_data({"catch.csv": JABBA["catchSWO.csv"], **files})
    np.testing.assert_allclose([data.errors["jpn"], data.errors["twn"]], [SD, 2 * SD])


QUESTIONS = {  # the table, and the answer that gives the clean data
    "two assessments": (
        wide("Year,Catch 2019,Catch 2021,CPUE", YEAR, LL, CATCH, CPUE),
        {"Catch 2019": "unused"},
    ),
    "two species": (wide("year,catch_bet,catch_yft,cpue", YEAR, CATCH, LL, CPUE), {"catch_yft": "unused"}),
    "two species by gear": (
        wide("year,BET:LL,BET:PS,YFT:LL,YFT:PS,cpue", YEAR, LL, REST, OTHER, SD, CPUE),
        {"*yft*": "unused"},
    ),
    "an ocean": (
        wide("year,catch_ll,catch_ps,catch_io,cpue", YEAR, LL, PS, CATCH, CPUE),
        {"catch_io": "total"},
    ),
    "a subtotal in step": (
        wide("year,catch_ps,catch_ll,catch_bb,catch_surface,cpue", YEAR, *IN_STEP, 0.7 * CATCH, CPUE),
        {"catch_surface": "unused"},
    ),
    "a centred heading": (
        wide(",,Catch,,\nYear,Japan,Spain,Ghana,CPUE", YEAR, LL, PS, BB, CPUE),
        {"Japan": "catch"},
    ),
    "weights": (wide("year,catch,cpue,cpue_weight", YEAR, CATCH, CPUE, 1 / SD), {"cpue_weight": "unused"}),
    "a width": (wide("year,catch,cpue,cpue_ci", YEAR, CATCH, CPUE, HIGH - LOW), {"cpue_ci": "unused"}),
    "a fleet or an error": (
        wide("year,catch_ll,catch_ps,catch_se,cpue", YEAR, LL, PS, BB, CPUE),
        {"catch_se": "catch"},
    ),
    "a chance sum": (
        wide("year,catch_a,catch_b,catch_c,cpue", YEAR, CATCH / 4, CATCH / 4, CATCH / 2, CPUE),
        {"catch_c": "catch"},
    ),
    "nearly a total": (
        wide("year,catch_a,catch_b,catch_c,cpue", YEAR, LL, 0.93 * REST, CATCH, CPUE),
        {"catch_c": "total"},
    ),
    "a fleet in numbers": (
        wide("year,catch_ll (t),catch_ps (n),cpue", YEAR, CATCH, 40 * PS, CPUE),
        {"catch_ps": "unused"},
    ),
    "a fleet with no unit": (
        wide("year,catch_ll (t),catch_ps,cpue", YEAR, LL, 1000 * REST, CPUE),
        {"catch_ps": "catch in kg"},
    ),
    "versions": (
        wide("year,catch_reported,catch_revised,cpue", YEAR, LL, CATCH, CPUE),
        {"catch_reported": "unused"},
    ),
    "two totals": (wide("year,catch,catch,cpue", YEAR, CATCH, LL, CPUE), {"catch #2": "unused"}),
    "one within another": (
        wide("year,catch_ps,catch_ps_fad,cpue", YEAR, CATCH, PS, CPUE),
        {"catch_ps": "total"},
    ),
    "a stock and a gear": (
        wide("Year,Albacore catch,Longline catch,CPUE", YEAR, CATCH, LL, CPUE),
        {"albacore catch": "total"},
    ),
    "a stray gear": (wide("year,catch_ll,PS,cpue", YEAR, LL, REST, CPUE), {"PS": "catch"}),
    "a country among gears": (wide("Year,LL,PS,Ghana,CPUE", YEAR, LL, PS, BB, CPUE), {"Ghana": "catch"}),
    "a merged heading alone": (
        wide("Year,Catch,,CPUE", YEAR, LL, REST, CPUE),
        {"Catch": "catch", "Column C": "catch"},
    ),
    "standardised or deviation": (
        wide("year,catch,cpue,cpue_std", YEAR, CATCH, OTHER / 3, CPUE),
        {"cpue": "unused", "cpue_std": "index"},
    ),
    "errors under a new word": (
        wide("year,catch,cpue,cpue_spread", YEAR, CATCH, CPUE, SD),
        {"cpue_spread": "log_se of cpue"},
    ),
    "errors under a letter": (
        wide("year,catch,cpue,cpue_e", YEAR, CATCH, CPUE, CV * CPUE),
        {"cpue_e": "se of cpue"},
    ),
    "two countries": (wide("year,catch_se,catch_no,cpue", YEAR, LL, REST, CPUE), {"catch_se": "catch"}),
    "a country or a count": (
        wide("year,catch_ll,catch_ps,catch_no,cpue", YEAR, LL, REST, 40 * CATCH, CPUE),
        {"catch_no": "unused"},
    ),
    **{
        f"a country's index or {code}": (
            wide(f"year,catch,cpue_dk,cpue_{code}", YEAR, CATCH, CPUE / 3, CPUE),
            {"cpue_dk": "unused", f"cpue_{code}": "index"},
        )
        for code in ("se", "lb")
    },
    "bounds under new words": (
        wide("year,catch,cpue,cpue_from,cpue_to", YEAR, CATCH, CPUE, LOW, HIGH),
        {"cpue_from": "lower of cpue"},
    ),
    "no index by name": (wide("year,catch,JPN", YEAR, CATCH, CPUE), {"JPN": "index"}),
    "no catch by name": (wide("year,ALB,cpue", YEAR, CATCH, CPUE), {"ALB": "catch"}),
    "species": (
        long("year,species,catch,cpue", ("ALB", CATCH, CPUE), ("BET", LL, OTHER)),
        {"species": "only ALB"},
    ),
    "scenarios": (
        long("year,case,catch,cpue", ("base", CATCH, CPUE), ("high", LL, OTHER)),
        {"case": "only base"},
    ),
    "a repeated total": (
        long("year,fleet,catch,cpue", ("a", CATCH, CPUE), ("b", CATCH, CPUE)),
        {"catch": "total"},
    ),
}


@pytest.mark.parametrize("kind", QUESTIONS)
def test_two_readings_are_refused_until_one_is_chosen(kind):
    table, answer = QUESTIONS[kind]
    with pytest.raises(InputError, match=r'^mine\.csv.*--column "[^"]+=[^"]+".*columns='):
        read_data(table, "mine.csv")
    assert_clean(read_data(table, columns=answer))


@pytest.mark.parametrize(
    ("table", "columns", "message"),
    [
        (b"year,catch\n2000,1", None, "no index of abundance"),
        (b"year,cacth,index\n2000,1,1", None, "no catch.*cacth=catch"),
        (b"year,catch,index\n2000,1,0", None, "must be above 0"),
        (b"year,catch,index\n2000,1 t,1", None, "row 2, column 'catch': expected a number"),
        (b"year,catch,index\n2000,1,1\n2002,1,1", None, "row 3.*2001 is missing"),
        (b"year,catch,catch_a,index\n2000,1,5,1", None, "add up to 5"),
        (b"year,catch,effort_a\n2000,1,1", None, "no 'catch_a'"),
        (b"year,catch,effort\n2000,1,0", None, "a catch with no effort"),
        (b"Year,ALB (t),BET (t),CPUE\n2000,1,2,1", None, "several species"),
        (b"year,catch_a,catch_b,index\n2000,1 t,2,1", None, "row 2, column 'catch_a': expected a number"),
        (b"year,catch_a,catch_b,index\n2000,,2,1\n2001,1,2,1", None, "catch of 2000, but the cell is empty"),
        (PLAIN, {"cpeu": "index"}, "Did you mean 'cpue'"),
        (PLAIN, {"cpue": "indx"}, "Did you mean 'index'"),
        (PLAIN, {"cpue": 3}, "must read"),
        (PLAIN, ["cpue"], "columns must give"),
        (PLAIN, {"catch": "catch in furlongs"}, "furlongs"),
        (WITH_ERRORS["se"], {"se": "se of survey"}, "not the heading of one index"),
        (JABBA, {"JPN_LL": "index"}, "could be any of"),
        (QUESTIONS["species"][0], {"species": "only SKJ"}, "Expected one of: ALB, BET"),
        (ORDINARY["long"] + b"2020,PS,1,\n", None, "row 82.*2020 is also in row 81"),
        (ORDINARY["long, quarters"].replace(b"2.008", b"2", 1), None, "several values in this year"),
        (wide("Catch,Year,CPUE,Year", CATCH, YEAR, CPUE, YEAR + 3), None, "a second column of years"),
        (
            wide("year,catch_a,catch_b,cpue", YEAR, LL, [*REST[:-1], np.nan], CPUE),
            None,
            "catch of 2020.*--to",
        ),
        (PLAIN.replace(b"1.869", b"1,869"), None, "row 4: 4 cells"),
        (PLAIN.replace(b"1983,", b"1983,60.5,").replace(b",63,", b",1.5,"), None, "row 4: 4 cells"),
        (CASES / "layouts/made_up.a7inp", None, "input file of ASPIC.*year, cpue"),
    ],
)
def test_a_mistake_is_named(table, columns, message):
    with pytest.raises(InputError, match=message):
        read_data(table, columns=columns)


def test_the_reading_accounts_for_every_number():
    header = "Year,Catch LL (t),Catch PS (kg),CPUE,CV,SST,"
    data = read_data(
        wide(header, YEAR, LL, 1000 * REST, CPUE, CV, OTHER, at(1, 7), foot="Total,1,2"), "a.csv"
    )
    assert data.reading.table().iloc[:, 1:3].to_numpy().tolist() == [
        ["year", ""],
        ["catch", "t"],
        ["catch", "kg"],
        ["index", ""],
        ["cv", ""],
        ["unused", ""],
    ]
    for said in ("added up", "SST: left out", "row 42", "column G, row 3"):
        assert said in str(data.reading) and said in " ".join(data.reading.lines())
    assert data.unit == "t"


def test_the_reading_names_each_file_once():
    assert "catchSWO.csv: Japan, Spain: catch, added up" in str(read_data(JABBA).reading)


def test_a_table_of_fixed_columns_names_those_left_out():
    reading = read_table(b"Yr,SSB (t),R\n2000,1,2").reading({"year": "", "ssb_t": "fitted", "f": "compared"})
    assert reading.roles == {"Yr": "year", "SSB (t)": "ssb_t", "R": "unused"}


def test_brackets_that_name_a_fleet_do_so_in_every_heading():
    data = read_data(wide("year,catch,CPUE (JPN),CPUE (TWN),CV (JPN)", YEAR, CATCH, CPUE, OTHER, CV))
    assert list(data.indices) == ["cpue_jpn", "cpue_twn"] and list(data.errors) == ["cpue_jpn"]


def test_a_fleets_catch_goes_with_its_index_or_its_effort():
    data = read_data(b"Year,Catch,catch_ll,effort_ll,catch_ps,CPUE_ps\n2001,30,10,5,12,3\n2000,20,8,2,,4\n")
    assert list(data.catch) == [20, 30] and list(data.indices["cpue_ll"]) == [4, 2]
    assert {name: catch[1] for name, catch in data.fleet_catch.items()} == {"cpue_ps": 12, "cpue_ll": 10}
    assert read_data(data.table()).table().equals(data.table())


def test_a_table_may_hold_an_index_or_a_catch_alone():
    alone = read_series(wide("Yr,Index", YEAR[::2], CPUE[::2]))
    assert np.isnan(alone.catch).all() and np.isnan(alone.indices["index"][1::2]).all()
    assert not read_series(wide("Year,Catch (kt)", YEAR, CATCH)).indices


def test_indices_that_share_no_year_are_not_joined():
    data = read_data(CASES / "split_index/split.csv")
    assert linked_groups(data) == [["cpue_early"], ["cpue_late"]]
    with pytest.raises(InputError, match="share no year"):
        combined_index(data)
    bridged = read_data(
        wide(
            "year,catch,cpue_a,cpue_b,cpue_c",
            YEAR,
            CATCH,
            *(
                np.where((first <= YEAR) & (last >= YEAR), scale * CPUE, np.nan)
                for first, last, scale in ((1981, 1995, 1), (2005, 2020, 7), (1995, 2005, 0.1))
            ),
        )
    )
    np.testing.assert_allclose(combined_index(bridged), CPUE)


def mixed_up(random):
    """The clean table in a random mixture of layouts, with its catch in tonnes."""

    def pick(*options):
        return options[random.integers(len(options))]

    year, catch, cpue, total = pick(
        ("Year", "Catch", "CPUE", "Total"),
        ("yr", "landings", "index", "all"),
        ("Année", "Prises", "PUE", "totales"),
        ("Año", "Captura", "Índice", "Total"),
    )
    count = random.integers(1, 5)
    fleets = random.permutation(pick(["LL", "PS", "BB", "Other"], ["NW", "NE", "SW", "SE"], [*"ABDF"]))[
        :count
    ]
    shares = random.dirichlet([3] * count, pick(1, N)) if pick(1, 1, 0) else np.full((1, count), 1 / count)
    units = [pick(("t", 1), ("kg", 1000), ("kt", 1e-3)) for _ in fleets] if pick(0, 1) else [("", 1)] * count
    catches = [
        (catch, str(f), unit, CATCH * s * k) for f, (unit, k), s in zip(fleets, units, shares.T, strict=True)
    ]
    if pick(0, 1) and count > 1:
        catches.append((catch, pick(total, "Region"), "t" if units[0][0] else "", CATCH))
    errors = pick([], [("SE", SD)], [("CV", CV)], [("lower", LOW), ("upper", HIGH)], [("stderr", SD)])
    indices = [(cpue, word, "", values) for word, values in [("", CPUE), *errors]]
    if pick(0, 0, 1):
        rows = [
            ["", y, f, unit or "t", v, *(x[3][i] for x in indices)]
            for _, f, unit, own in catches
            for i, (y, v) in enumerate(zip(YEAR, own, strict=True))
        ]
        header = [
            ["", year, pick("Gear", "Flota", "Zone"), "Unit", catch, *(f"{x[0]} {x[1]}" for x in indices)]
        ]
    else:
        if pick(0, 0, 1):
            catches.append((catch, catches[0][1], "numbers", 40 * CATCH))
        columns = [x for group in pick((catches, indices), (indices, catches)) for x in group]
        lower = [f"{word} ({unit})" if unit else word for _, word, unit, _ in columns]
        upper = [x[0] if not i or x[0] != columns[i - 1][0] else "" for i, x in enumerate(columns)]
        gap = pick(" ", "_")
        single = [f"{x[0]}{gap}{word}".strip(gap) for x, word in zip(columns, lower, strict=True)]
        header = pick(
            [["", year, *single]],
            [["", year, *upper], ["", "", *lower]],
            [["", "", *upper], ["", year, *lower]],
        )
        rows = [["", y, *(x[3][i] for x in columns)] for i, y in enumerate(YEAR)]
    rows = pick(rows, rows[::-1])
    rows[random.integers(N)] += pick([], ["revised"], ["", "Sum", 4012.5], ["", 77])
    rows += pick([], [["", "Total", *[9] * (len(header[0]) - 2)]], [["", "Source: made up"]])
    separator, margin = pick(",", ";", "\t"), pick(0, 1)
    text = "".join(lines(*([cell] for cell in row[margin:]), separator=separator) for row in [*header, *rows])
    text = pick("", "Table 1. Albacore\n\n") + (text.replace(".", ",") if separator == ";" else text)
    return text.encode(pick("utf-8", "cp1252", "utf-16"))


def test_any_mixture_of_layouts_gives_the_clean_data_or_a_refusal():
    random, read = np.random.default_rng(13), 0
    for _ in range(60):
        table = mixed_up(random)
        try:
            data = read_series(table)
            read_data(data)
        except InputError:
            continue
        read += 1
        assert len(data.indices) == 1, data.reading
        found = [data.catch * data.tonnes, *data.indices.values()]
        np.testing.assert_allclose(found, [CATCH, CPUE], rtol=1e-6, err_msg=str(data.reading))
    assert read > 48
