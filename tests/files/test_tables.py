import io
import zipfile

import numpy as np
import openpyxl
import pandas as pd
import pytest

from mselib import skipjack
from mselib.checks import InputError
from mselib.files import cells
from mselib.files.shipped import DATA, shipped_table
from mselib.files.tables import read_table

CLEAN = "year,catch,index\n2001,1500.5,\n2002,950,0.75\n2003,12000,1.125\n"
EUROPEAN = CLEAN.replace(",", ";").replace(".", ",")
ROWS = [["Year", "Catch (t)", "Index"], [2001, 1500.5, None], [2002, 950, 0.75], [2003, 12000, 1.125]]


def workbook(*sheets):
    book, file = openpyxl.Workbook(), io.BytesIO()
    for number, rows in enumerate(sheets):
        sheet = book.create_sheet(f"Sheet {number}")
        for row in rows:
            sheet.append(row)
    book.save(file)
    return file.getvalue()


def repacked(content, name, change):
    source, file = zipfile.ZipFile(io.BytesIO(content)), io.BytesIO()
    with zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED) as archive:
        for part in source.namelist():
            archive.writestr(part, change(source.read(part)) if name in part else source.read(part))
    return file.getvalue()


def columns(source):
    table = read_table(source.encode() if isinstance(source, str) else source, "mine.csv").by_year()
    catch = table["catch"].tonnes_in_unit("t") * table["catch"].numbers(0)
    return table["year"].years(), catch, table["index"].numbers(gaps=True)


ORDINARY = {
    "clean": CLEAN,
    **{name: CLEAN.encode(name) for name in ("utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32")},
    "code page": ("Pêche à la canne\n" + CLEAN).encode("cp1252"),
    "windows lines": CLEAN.replace("\n", "\r\n") + "\x1a",
    "old mac lines": CLEAN.replace("\n", "\r"),
    "tabs": CLEAN.replace(",", "\t"),
    "aligned": "year  catch   index\n2001  1500.5  NA\n2002   950    0.75\n2003 12000    1.125\n",
    "padded": CLEAN.replace(",", " , "),
    "decimal commas": EUROPEAN,
    "stated separator": "sep=;\n" + EUROPEAN,
    "quoted decimal commas": 'year,catch,index\n2001,"1500,5",\n2002,950,"0,75"\n2003,12000,"1,125"\n',
    "thousands commas": CLEAN.replace("1500.5", '"1,500.5"').replace("12000", '"12,000"'),
    "thousands points": EUROPEAN.replace("1500", "1.500").replace("12000", "12.000"),
    "thousands spaces": EUROPEAN.replace("1500", "1\u202f500").replace("12000", "12 000"),
    "titles": "Albacore\n\nExported 3 May,,\n" + CLEAN,
    "title with commas": "Albacore, South Atlantic, all fleets\n" + CLEAN,
    "title with a year": "Albacore, South Atlantic, 2004\n" + CLEAN,
    "comments": "# made by hand, in May, by us\n" + CLEAN.replace("2002", "# revised, twice\n2002"),
    "commented header": "# " + CLEAN,
    "blank rows": "\n,,\n" + CLEAN.replace("\n", "\n\n,,\n"),
    "margins": "".join(f",{line},,\n" for line in CLEAN.splitlines()),
    "notes": CLEAN + "\nTotal,14450.5,\nSource: IOTC, 2004\nAll figures are provisional\n",
    "headings": CLEAN.replace("year,catch,index", " YEAR ,Catch (t),Index [kg/hook]"),
    "unit after a space": CLEAN.replace("catch", "Catch in tonnes"),
    "row of units": "year,catch,index\n,'000 t,kg/hook\n2001,1.5005,\n2002,0.95,0.75\n2003,12,1.125\n",
    "row of other units": CLEAN.replace("index\n", "index\n,,fish a day\n"),
    "row of no units": CLEAN.replace("index\n", "index\n,-,\n"),
    "fenced": f"```csv\n{CLEAN}```\n",
    "kilograms": "year,catch (kg),index\n2001,1500500,\n2002,950000,0.75\n2003,1.2E7,1.125\n",
    **{f"missing as {word}": CLEAN.replace(",\n", f",{word}\n") for word in ("NA", "#N/A", "nan", "-", ".")},
    "unsorted": "index,year,catch\n1.125,2003.0,12000\n,2001,1500.5\n0.75,2002,950",
    "row names": '"","year","catch","index"\n"1",2001,1500.5,NA\n"2",2002,950,0.75\n"3",2003,12000,1.125\n',
    "other columns": 'year,catch,index,note\n2001,1500.5,,"a,\nb"\n2002,950,0.75,=1\n2003,12000,1.125\n',
    "workbook": workbook([["Albacore"], [], *ROWS]),
    "workbook with a cover": workbook([["Read me"]], ROWS),
    "workbook of text": workbook([line.split(";") for line in EUROPEAN.splitlines()]),
    "frame": pd.read_csv(io.StringIO(CLEAN)).set_index("year"),
}


@pytest.mark.parametrize("kind", ORDINARY)
def test_an_ordinary_file_gives_the_clean_result(kind):
    expected = [2001, 2002, 2003], [1500.5, 950, 12000], [np.nan, 0.75, 1.125]
    np.testing.assert_allclose(columns(ORDINARY[kind]), expected)


FAULTY = {
    "row 2, column 'catch': '1.500' could mean 1.5 or 1500": "year;catch;index\n2001;1.500;1\n2002;950;2\n",
    "row 2, column 'catch': '1,500' could mean": "year\tcatch\tindex\n2001\t1,500\t1\n2002\t950\t2\n",
    "row 2, column 'catch': '61.890' could mean": "year;catch;index\n2001;61.890;0.5\n2002;5,5;0.7\n",
    "row 3, column 'catch': the value must be a number of at least 0": CLEAN.replace("950", "-950"),
    "row 3, column 'catch': expected a number, but found '95O'": CLEAN.replace("950", "95O"),
    "row 2, column 'catch': expected a number, but found 'x'": CLEAN.replace("1500.5,", "x,y"),
    "row 3, column 'catch': expected a number, but the cell is empty": CLEAN.replace("950", ""),
    "row 3, column 'index': expected a number, but found 'inf'": CLEAN.replace("0.75", "inf"),
    "row 4, column 'year': 2002 is also in row 3": CLEAN.replace("2003", "2002"),
    "row 4, column 'year': 2003 to 2004 are missing": CLEAN.replace("2003", "2005"),
    "row 4, column 'year': expected a number, but found '2003*'": CLEAN.replace("2003", "2003*"),
    "row 3, column 'year': expected a whole year": CLEAN.replace("2002", "2002.5"),
    "row 4: 4 cells, but only 3 columns": CLEAN.replace("12000", "12,000"),
    "row 3: a quotation mark is not closed": CLEAN.replace("950", '"950'),
    "row 1: expected the names of the columns": CLEAN.partition("\n")[2],
    "no column 'catch'. Did you mean 'cacth'?": CLEAN.replace("catch", "cacth"),
    "more than one column 'catch'": CLEAN.replace("index", "Catch (kg)"),
    "cannot convert 'numbers'": CLEAN.replace("catch", "catch (numbers)"),
    "is empty": "\n \n",
    "has no rows": "year,catch,index\n",
    "is a PDF document": "%PDF-1.7",
    "is not a table of text": b"\x89PNG\r\n\x1a\n\x00\x00\x00\rIHDR",
    "is damaged": workbook(ROWS)[:900],
    "tables on several sheets": workbook(ROWS, ROWS),
    "row 5, column 'Index': expected a number, but found '=C4'": workbook([*ROWS, [2004, 1, "=C4"]]),
}


@pytest.mark.parametrize("message", FAULTY)
def test_a_fault_is_named(message):
    with pytest.raises(InputError, match=r"^mine\.csv") as refusal:
        columns(FAULTY[message])
    assert message in str(refusal.value)


@pytest.mark.parametrize(
    ("message", "make"),
    [
        ("limit of 50 MB", lambda: b"1" * (cells.MAX_BYTES + 1)),
        ("200,000 rows", lambda: b"a,b\n" + b"1,2\n" * (cells.MAX_ROWS + 1)),
        ("200,000 rows", lambda: b"\n" * 10**7),
        ("2,000 columns", lambda: b"a," * 3000 + b"\n" + b"1," * 3000),
        ("5,000,000 cells", lambda: b"," * 10**7),
        ("200,000 rows", lambda: pd.DataFrame({"a": range(10**6)})),
        ("unpacks to more", lambda: repacked(workbook(ROWS), "sheet2", lambda xml: xml + b" " * 3 * 10**7)),
        ("MB of styles", lambda: repacked(workbook(ROWS), "styles", lambda xml: xml + b" " * 4 * 10**6)),
        ("damaged", lambda: repacked(workbook(ROWS), "sheet2", b'<!DOCTYPE a [<!ENTITY b "c">]>'.__add__)),
    ],
)
def test_limits(message, make):
    with pytest.raises(InputError, match=message):
        read_table(make())


@pytest.mark.parametrize("path", sorted(DATA.glob("*.csv")), ids=lambda path: path.stem)
def test_shipped_tables_agree_with_pandas(path):
    frame, table = pd.read_csv(path), read_table(path)
    assert table.headings == list(frame)
    for column in frame.select_dtypes("number"):
        np.testing.assert_allclose(table[column].numbers(gaps=True), frame[column])


def test_labels_and_numbered_headings_are_kept():
    table = read_table(b"fleet,0,1\n#1,0.1,0.2\n=A1,0.3,0.4\n".replace(b"0,1\n", b"age 0,1\n", 1))
    assert [column.name for column in table.columns] == ["fleet", "age_0", "1"]
    assert table["fleet"].text() == ["#1", "=A1"]
    assert read_table(b"year,0,1,2\n2001,5,6,7\n2002,5,6,7\n")["2"].numbers().tolist() == [7, 7]
    assert read_table(b"Title\nname,kind\na,b\nc,d\n")["kind"].text() == ["b", "d"]


def test_labels_in_utf8_survive_a_stray_byte_and_a_total_is_no_label():
    table = read_table("fleet,MSY (t),note\nPêche,1,\nCôte,2,".encode() + b"\xe9\nTotal,3,\n")
    assert (table["fleet"].text(), table["msy_t"].numbers().tolist()) == (["Pêche", "Côte"], [1, 2])


def test_a_path_that_cannot_be_read_is_named(tmp_path):
    for path in (tmp_path, tmp_path / "absent.csv"):
        with pytest.raises(InputError, match=f"Cannot read .*{path.name}"):
            read_table(path)


def test_damage_gives_a_table_or_a_message():
    random, outcomes = np.random.default_rng(1), set()
    for _ in range(600):
        content = bytearray(random.choice([CLEAN, EUROPEAN]).encode())
        for position in random.integers(len(content), size=3):
            content[position] = random.choice(list(b',;."\n\t #(-e1\x00\xff'))
        try:
            outcomes.add(bool(np.isfinite(columns(content)[1]).all()))
        except InputError:
            outcomes.add("refused")
    assert outcomes == {True, "refused"}


@pytest.mark.parametrize("dtype", [float, "float32", "Float64"])
def test_a_frame_of_numbers_is_checked_as_if_cell_by_cell(dtype):
    def outcome(source, column, gaps):
        try:
            table = read_table(source)
            tonnes = table[column].tonnes_in_unit("t") * table[column].numbers(0, 100, gaps=gaps)
            return str((table[column].text(), tonnes.tolist()))
        except InputError as error:
            return str(error)

    random, kinds = np.random.default_rng(2), set()
    for _ in range(100):
        values = random.choice([0, 0.0625, 7, -1, np.nan, np.inf], (4, 2), p=[0.3, 0.3, 0.1, 0.05, 0.2, 0.05])
        frame = pd.DataFrame(values, columns=["a", "b (kt)"]).astype(dtype)
        for case in (("a", False), ("a", True), ("b", True)):
            kinds.add(found := outcome(frame, *case))
            assert found == outcome(frame.astype(object), *case)
    for fault in ("the cell is empty", "found 'inf'", "from 0 to 100", "62.5"):
        assert any(fault in found for found in kinds)


def test_a_frame_is_not_shared_with_its_table():
    frame = pd.DataFrame({"year": [2002, 2001], "catch": [1.0, 2.0]})
    table = read_table(frame)
    frame.loc[0, "catch"] = table["catch"].numbers()[1] = 9
    assert table.by_year()["catch"].numbers().tolist() == [2, 1]


@pytest.mark.parametrize("separator", "\t;")
@pytest.mark.parametrize("mark", ".,")
def test_hundreds_beside_them_show_that_marks_divide_thousands(separator, mark):
    def catches(*cells):
        text = "year|catch\n" + "".join(f"{2000 + i}|{cell}\n" for i, cell in enumerate(cells))
        return (
            read_table(text.replace("|", separator).replace(".", mark).encode())["catch"].numbers().tolist()
        )

    assert catches("57", "480", "950", "1.020", "12.345") == [57, 480, 950, 1020, 12345]
    with pytest.raises(InputError, match=r"row 3, column 'catch'.*could mean"):
        catches("999", "1.020", "999", "2.345")


def test_whole_numbers_of_the_same_size_leave_decimals_alone():
    table = read_table(b"year\tindex\n1\t1\n2\t1.234\n3\t2\n4\t3\n5\t2.500\n")
    assert table["index"].numbers().tolist() == [1, 1.234, 2, 3, 2.5]


def test_years_across_the_page_may_follow_an_empty_column():
    table = read_table(b"Series,Unit,2001,2002,2003,2004,2005\ncatch,,1,2,3,4,5\ncpue,,5,4,3,2,1\n")
    assert table["cpue"].numbers().tolist() == [5, 4, 3, 2, 1]


def test_a_row_of_dashes_under_the_headings_is_left_out():
    assert read_table(b"set,mortality\n-,-\n0,0.8\n1,0.6\n")["mortality"].numbers().tolist() == [0.8, 0.6]


def test_remarks_may_stand_beside_skipjack_inputs_but_a_misspelt_fishery_may_not():
    catches, parameters = shipped_table("skipjack_catch_kt"), skipjack.reference_parameters()
    remarked = skipjack.history(parameters.assign(Remarks="mine"), catches=catches.assign(Remarks="checked"))
    assert remarked.equals(skipjack.history())
    with pytest.raises(InputError, match="Did you mean 'we_ps'"):
        skipjack.history(catches=catches.rename(columns={"we_ps": "west_ps"}))
