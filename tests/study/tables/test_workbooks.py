"""Workbooks of each kind give what their cells show, or name the cell that holds nothing."""

import math
import zipfile

import openpyxl
import pytest
import xlwt

from cranksweep import CranksweepWarning, InputError
from cranksweep._study.quantities.units import NUMBER
from cranksweep._study.tables import Column, read_table
from support.tables import WANTED, assert_clean

pytestmark = pytest.mark.filterwarnings("error")

HEADERS = ["angle [deg]", "torque [N m]"]
SLIP = [Column("slip", NUMBER, gaps=True)]


def workbook(path, **sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    book.save(path)
    return book


def test_workbook(tmp_path):
    head = [["Press"], [], [None, "Angle", "Torque"], [None, "°", "Nm"]]
    rows = [[None, 0, "-1,5"], [], ["# a note"], [None, 90, 1250.0, None, "peak"]]
    workbook(tmp_path / "a.xlsx", Notes=[["About"]], Load=head + rows)
    table = read_table("a.xlsx", tmp_path, WANTED)
    assert_clean(table)
    assert table.lines == [5, 8]

    workbook(tmp_path / "b.xlsx", Old=[*head, [None, 0, "=1+1"]], New=head + rows)
    assert_clean(read_table("b.xlsx#New", tmp_path, WANTED))
    with (
        pytest.warns(CranksweepWarning, match="'Old' is used"),
        pytest.raises(InputError, match=r"b\.xlsx#Old, line 5: torque is empty, since the formula"),
    ):
        read_table("b.xlsx", tmp_path, WANTED)
    with pytest.raises(InputError, match="Did you mean 'New'"):
        read_table("b.xlsx#news", tmp_path, WANTED)


@pytest.mark.parametrize(
    "number_format", ["0%", "0 %", "0.0%_)", r"0.0\ %", "#,##0.0%;[Red](#,##0.0%)", "%0"]
)
def test_a_cell_shown_in_per_cent_is_scaled_once(tmp_path, number_format):
    book = workbook(tmp_path / "a.xlsx", Cases=[["slip [%]"], [0.05], [5]])
    book["Cases"]["A2"].number_format = number_format
    book.save(tmp_path / "a.xlsx")
    table = read_table("a.xlsx", tmp_path, [Column("slip", NUMBER)])
    assert table.columns["slip"].tolist() == [0.05, 0.05]


def test_a_workbook_that_unpacks_to_too_much(tmp_path):
    with zipfile.ZipFile(tmp_path / "a.xlsx", "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/sharedStrings.xml", bytes(33_000_000))
    with pytest.raises(InputError, match="limit of 32 MB when unpacked"):
        read_table("a.xlsx", tmp_path, WANTED)


@pytest.mark.parametrize(
    ("number_format", "slip"), [('0"%"', 0.05), (r"0\ \%", 0.05), ("0_%", 5), ('0" per 1%"', 5)]
)
def test_a_per_cent_sign_that_is_only_text(tmp_path, number_format, slip):
    book = workbook(tmp_path / "a.xlsx", Cases=[["slip"], [5]])
    book["Cases"]["A2"].number_format = number_format
    book.save(tmp_path / "a.xlsx")
    assert read_table("a.xlsx", tmp_path, SLIP).columns["slip"].tolist() == [slip]


def rewrite(path, replacements):
    with zipfile.ZipFile(path) as archive:
        parts = {name: archive.read(name).decode() for name in archive.namelist()}
    with zipfile.ZipFile(path, "w") as archive:
        for old, new in replacements.items():
            assert any(old in part for part in parts.values()), old
            parts = {name: part.replace(old, new) for name, part in parts.items()}
        for name, part in parts.items():
            archive.writestr(name, part)


def test_a_formula_counts_only_with_its_saved_value(tmp_path):
    path = tmp_path / "a.xlsx"

    def with_values(*values):
        workbook(path, Load=[HEADERS, ["=0", -1.5], ["=A2+90", "=1250"]])
        formulas = zip(["0", "A2+90", "1250"], values, strict=True)
        rewrite(path, {f"<f>{f}</f>": f"<f>{f}</f><v>{value}</v>" for f, value in formulas})
        return read_table("a.xlsx", tmp_path, WANTED)

    assert_clean(with_values(0, 90, 1250))
    for values in ("", "", ""), (0, 0, 0):  # libraries that cannot calculate write either
        with pytest.raises(InputError, match=r"line 3: torque .* '=1250' has no saved value"):
            with_values(*values)


def test_an_unsaved_formula_is_no_gap(tmp_path):
    workbook(tmp_path / "a.xlsx", Cases=[["slip", "name"], ["=1/20", "=A2"]])
    for column in *SLIP, Column("name", None):
        with pytest.raises(InputError, match=f"line 2: {column.name} .* no saved value"):
            read_table("a.xlsx", tmp_path, [column])


@pytest.mark.parametrize("formulas", [(0, 1), (2,)])
def test_an_xls_formula_with_no_value_is_not_dropped_in_silence(tmp_path, formulas):
    book = xlwt.Workbook()
    sheet = book.add_sheet("Load")
    for line, row in (0, [*HEADERS, "note"]), (1, [0, -1.5, ""]), (3, [90, 1250]):
        for position, value in enumerate(row):
            sheet.write(line, position, value)
    for position in formulas:
        sheet.write(2, position, xlwt.Formula("40+5"))
    book.save(tmp_path / "a.xls")
    if 0 in formulas:
        with pytest.warns(CranksweepWarning, match="line 3: .* formula with no saved value"):
            read_table("a.xls", tmp_path, WANTED)
    else:  # in a column that is not read
        assert_clean(read_table("a.xls", tmp_path, WANTED))


def test_strict_open_xml(tmp_path):
    workbook(tmp_path / "a.xlsx", Load=[HEADERS, [0, -1.5], [90, 1250]])
    usual, strict = "http://schemas.openxmlformats.org/", "http://purl.oclc.org/ooxml/"
    names = "spreadsheetml/{}main", "officeDocument/{}relationships"
    rewrite(tmp_path / "a.xlsx", {usual + n.format("2006/"): strict + n.format("") for n in names})
    assert_clean(read_table("a.xlsx", tmp_path, WANTED))


def test_xls(tmp_path):
    book = xlwt.Workbook()
    sheets = {
        "Load": [["Press"], [], HEADERS, [0, "-1,5"], [90, 1250]],
        "Cases": [["slip [%]", "name"], [5, 80]],
        "Broken": [["slip"], [1]],
    }
    for title, rows in sheets.items():
        sheet = book.add_sheet(title)
        for line, row in enumerate(rows):
            for position, value in enumerate(row):
                sheet.write(line, position, value)
    book.get_sheet("Cases").write(2, 0, 0.05, xlwt.easyxf(num_format_str="0.0 %"))
    book.get_sheet("Broken").row(2).set_cell_error(0, 0x07)
    book.save(tmp_path / "a.xls")
    assert_clean(read_table("a.xls", tmp_path, WANTED))
    cases = read_table("a.xls#Cases", tmp_path, [*SLIP, Column("name", None)]).columns
    assert (cases["slip"].tolist(), cases["name"]) == ([0.05, 0.05], ["80", ""])
    with pytest.raises(InputError, match="line 3: slip is '#DIV/0!'"):
        read_table("a.xls#Broken", tmp_path, SLIP)


def cell(value, kind="float", more=""):
    stated = "" if kind == "string" else f'office:value="{value}"'
    return (
        f'<table:table-cell office:value-type="{kind}" {stated} {more}>'
        f"<text:p>{value}</text:p></table:table-cell>"
    )


def write_ods(path, rows):
    """Each row is a list of cells' XML, or a number of empty rows."""
    spaces = "".join(
        f' xmlns:{name}="urn:oasis:names:tc:opendocument:xmlns:{name}:1.0"'
        for name in ("office", "table", "text")
    )
    rest = '<table:table-cell table:number-columns-repeated="16000"/></table:table-row>'
    body = "".join(
        f'<table:table-row table:number-rows-repeated="{row}">{rest}'
        if isinstance(row, int)
        else f"<table:table-row>{''.join(row)}{rest}"
        for row in [*rows, 1_000_000]
    )
    with zipfile.ZipFile(path, "w") as archive:
        archive.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
        archive.writestr(
            "content.xml",
            f"<office:document-content{spaces}><office:body><office:spreadsheet>"
            f'<table:table table:name="Load">{body}</table:table>'
            "</office:spreadsheet></office:body></office:document-content>",
        )


def test_ods(tmp_path):
    headers = [cell("angle [deg]", "string"), cell("torque<text:s/>[N<text:s/>m]", "string")]
    twice = cell(90, more='table:number-columns-repeated="2"')
    rows = [2, [headers[0], cell("n", "string"), headers[1]], [cell(0), cell(1), cell(-1.5)]]
    write_ods(tmp_path / "a.ods", [*rows, 3, [twice, cell(1250)]])
    table = read_table("a.ods#Load", tmp_path, WANTED)
    assert_clean(table)
    assert table.lines == [4, 8]

    rows = [[cell("slip [%]", "string")], [cell(5)], [cell(0.05, "percentage")]]
    write_ods(tmp_path / "a.ods", rows)
    assert read_table("a.ods", tmp_path, SLIP).columns["slip"].tolist() == [0.05, 0.05]
    faults = {
        "no saved value": '<table:table-cell table:formula="of:=1/20"/>',
        "'#NV', a spreadsheet's error": cell("#NV", "string", 'table:formula="of:=NA()"'),
    }
    for message, fault in faults.items():
        write_ods(tmp_path / "a.ods", [*rows, [fault]])
        with pytest.raises(InputError, match=f"line 4: slip .*{message}"):
            read_table("a.ods", tmp_path, SLIP)


@pytest.mark.parametrize("kind", ["xlsx", "xls", "ods"])
def test_a_merged_number_counts_in_each_of_its_rows(tmp_path, kind):
    path = tmp_path / f"a.{kind}"
    rows = [["name", "slip"], ["a", 0.05], ["b", None], ["c", None]]
    if kind == "xlsx":
        book = workbook(path, About=[["Slips"]], Load=rows)
        book["Load"].merge_cells("B2:B3")
        book.save(path)
    elif kind == "xls":
        book = xlwt.Workbook()
        sheet = book.add_sheet("Load")
        for line, (name, _) in enumerate(rows):
            sheet.write(line, 0, name)
        sheet.write(0, 1, "slip")
        sheet.write_merge(1, 2, 1, 1, 0.05)
        book.save(path)
    else:
        merged = cell(0.05, more='table:number-rows-spanned="2"')
        slips = cell("slip", "string"), merged, "<table:covered-table-cell/>", ""
        write_ods(path, [[cell(row[0], "string"), s] for row, s in zip(rows, slips, strict=True)])
    slips = read_table(path.name, tmp_path, [*SLIP, Column("name", None)]).columns["slip"]
    assert slips == pytest.approx([0.05, 0.05, math.nan], nan_ok=True)
