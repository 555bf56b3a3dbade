import csv
import json
import os
import runpy
import zipfile
from dataclasses import dataclass
from pathlib import Path

import pytest
from support.browser import DESKTOP, PHONE, fits_its_width, open_page
from support.command import capedge, write_csv
from support.files import run as record
from support.files import stream
from support.signals import pulse

from capedge import UsageError, analyze_all
from capedge.cli.main import run
from capedge.session.settings import Settings
from capedge.sinks.recording import open_recorder
from capedge.study.batch import outcomes_in_parallel
from capedge.study.job import Job
from capedge.study.subjects import read_subjects

PEOPLE = """File,SBP,DBP,Age,Sex,Start,Code,Quality
A #1,130,85,61,F,,007,=1+1
b.EDF,,,35,m,0:04,-5,fine
c,,,,,,,
broken.csv,120,80,50,F,,,
gone.csv,120,80,50,F,,,
"""


def read_table(path):
    with path.open(encoding="utf-8-sig", newline="") as file:
        return {row["file"]: row for row in csv.DictReader(file)}


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    """Mixed formats, a broken file, a file with no row and a row with no file."""
    folder = tmp_path_factory.mktemp("study")
    write_csv(folder / "a #1.csv", pulse(), 125, "value")
    write_csv(folder / "unlisted.txt", pulse(100), 100)
    record(stream(pulse(duration_s=24) * 1.1), open_recorder(folder / "b.edf"))
    record(stream(pulse() * 0.9), open_recorder(folder / "c.hea"))
    (folder / "broken.csv").write_bytes(b"")
    (folder / "people.csv").write_text(PEOPLE)
    flags = "--subjects", "people.csv", "--table", "results.csv", "--report", "pages"
    finished = capedge("analyze", folder, *(each if "--" in each else folder / each for each in flags))
    assert finished.returncode == 0, finished.stderr
    return folder, finished


def test_each_recording_gets_a_row_and_each_trouble_is_reported(study):
    folder, finished = study
    rows = read_table(folder / "results.csv")
    assert list(rows) == ["a #1.csv", "b.edf", "broken.csv", "c.hea", "gone.csv", "unlisted.txt"]
    assert "is empty" in rows["broken.csv"]["error"] and "Row 6" in rows["gone.csv"]["error"]
    assert "no row" in rows["unlisted.txt"]["warning"]
    assert all(name in finished.stderr for name in ("broken.csv", "gone.csv", "unlisted.txt"))
    first = rows["a #1.csv"]
    assert [first[name] for name in ("age", "sex", "cuff_readings", "Code")] == [
        "61",
        "female",
        "130/85@0",
        "007",
    ]
    assert (first["subject.Quality"], first["quality"], rows["b.edf"]["Code"]) == ("'=1+1", "good", "-5")


@pytest.mark.parametrize(
    ("name", "flags"),
    [("a #1.csv", "--cuff 130/85"), ("b.edf", "--start 4"), ("c.hea", ""), ("unlisted.txt", "")],
)
def test_a_row_has_the_numbers_of_a_single_run(study, name, flags, capsys):
    row = read_table(study[0] / "results.csv")[name]
    assert run(["analyze", str(study[0] / name), "--json", *flags.split()]) == 0
    single = json.loads(capsys.readouterr().out)
    single |= {
        f"{group}.{key}": value for group in ("iqr", "averaged_beat") for key, value in single[group].items()
    }
    numbers = {key: value for key, value in single.items() if isinstance(value, int | float)}
    assert "central_sbp_mmhg" in numbers and row["model_checksum"] == single["model_checksum"]
    assert {key: float(row[key]) for key in numbers} == numbers


def test_python_gives_the_same_rows_and_takes_no_table_for_a_recording(study):
    folder, _ = study
    rows = analyze_all(folder, subjects=folder / "people.csv")
    assert [(row["file"], str(row["central_sbp_mmhg"] or "")) for row in rows] == [
        (name, row["central_sbp_mmhg"]) for name, row in read_table(folder / "results.csv").items()
    ]


def test_the_index_shows_the_cohort_and_leads_to_each_page(study):
    with open_page(PHONE) as page:
        page.goto((study[0] / "pages/index.html").as_uri())
        assert fits_its_width(page) and len(page.requests) == 1
        page.set_viewport_size(DESKTOP)
        assert page.locator("svg.chart").first.locator("circle").count() == 2
        assert "is empty" in page.inner_text(".recordings")
        central = page.inner_text(".recordings td b")
        page.click(".recordings a")
        assert "61 years · female · a #1.csv" in page.inner_text(".lead")
        assert page.inner_text(".tiles .central") == central


@pytest.mark.parametrize(
    "content",
    [
        "file,sbp,dbp,name\nx.csv,120.5,80,Zoë\n".encode("utf-8-sig"),
        "FILE;SBP (mmHg);dbp_mmHg;name;;\r\n;;;;;\r\nx.csv;120,5;80;Zoë;;\r\n".encode("cp1252"),
        "File\tsbp\tdbp\tmap\tname\rx.csv\t120,5\t80\tNA\tZoë\r".encode("utf-16"),
        'sep=,\n"file","sbp","dbp","name"\n"x.csv","120,5", 80 ,"Zoë"'.encode(),
    ],
    ids=["marked", "european", "unicode text", "quoted"],
)
def test_the_subjects_are_read_as_spreadsheets_save_them(content, tmp_path):
    (tmp_path / "people.csv").write_bytes(content)
    (subject,) = read_subjects(tmp_path / "people.csv")
    ((_, reading),) = subject.applied_to(Job(Path(), Settings())).settings.cuffs
    assert (subject.file, reading.sbp_mmhg, reading.dbp_mmhg, subject.others) == (
        "x.csv",
        120.5,
        80,
        {"name": "Zoë"},
    )


def test_the_subjects_are_read_from_a_workbook(tmp_path):
    pytest.importorskip("python_calamine")
    text, sheet = '<c t="inlineStr"><is><t>{}</t></is></c>', '<sheet name="a" sheetId="1" r:id="r1"/>'
    heading = "".join(map(text.format, ["File", "Age", "dose"]))
    rows = f"<row>{heading}</row><row><c><v>17</v></c><c><v>54</v></c><c><v>0.1</v></c></row>"
    relation = '<Relationships><Relationship Id="r1" Type="x/{}" Target="{}"/></Relationships>'
    with zipfile.ZipFile(tmp_path / "people.xlsx", "w") as book:
        book.writestr("_rels/.rels", relation.format("relationships/officeDocument", "xl/workbook.xml"))
        book.writestr("xl/workbook.xml", f"<workbook><sheets>{sheet}</sheets></workbook>")
        book.writestr("xl/_rels/workbook.xml.rels", relation.format("worksheet", "worksheets/a.xml"))
        book.writestr("xl/worksheets/a.xml", f"<worksheet><sheetData>{rows}</sheetData></worksheet>")
    (subject,) = read_subjects(tmp_path / "people.xlsx")
    assert (subject.known, subject.others) == ({"file": "17", "age": "54"}, {"dose": "0.1"})


@pytest.mark.parametrize(
    ("cells", "message"),
    [
        ("120,,,", "both sbp and dbp"),
        ("80,120,,", "not plausible"),
        (",,old,", "age is 'old'"),
        (",,,1", "sex is '1'"),
        ("120,5,80,40,F", "more cells"),
    ],
)
def test_a_bad_cell_costs_its_own_row_only(cells, message, tmp_path):
    for name in "ab":
        write_csv(tmp_path / f"{name}.csv", pulse(duration_s=2), 125)
    (tmp_path / "people.csv").write_text(f"file,sbp,dbp,age,sex\na,{cells}\nb\n")
    bad, other = analyze_all(tmp_path, subjects=tmp_path / "people.csv")
    assert "Row 2" in bad["error"] and message in bad["error"] and other["error"] is None


def test_a_row_that_fits_two_files_scales_neither(tmp_path):
    for visit in ("before", "after"):
        (tmp_path / visit).mkdir()
        write_csv(tmp_path / visit / "p1.csv", pulse(duration_s=2), 125)
    people, folders = tmp_path / "people.csv", [tmp_path / "before", tmp_path / "after"]
    people.write_text("file,sbp,dbp\np1.csv,120,80\n")
    assert all("It fits" in row["error"] for row in analyze_all(folders, subjects=people))
    people.write_text("file,sbp,dbp\nBefore\\p1,120,80\n./after/p1.csv,130,80\n")
    assert [row["cuff_sbp_mmhg"] for row in analyze_all(folders, subjects=people)] == [130, 120]
    people.write_text("name,sbp\n")
    with pytest.raises(UsageError, match="no column called file"):
        analyze_all(folders, subjects=people)


@dataclass
class Deadly:
    """Ends the worker that unpickles it, as a crash in a reader's library would."""

    def __reduce__(self):
        return os._exit, (1,)


def test_a_worker_that_dies_costs_its_own_recording_only(tmp_path):
    job = Job(write_csv(tmp_path / "a.csv", pulse(duration_s=2), 125), Settings())
    with outcomes_in_parallel([Deadly(), job]) as outcomes:
        dead, alive = outcomes
    assert "died" in dead["error"] and alive["source"] == "a.csv"


def test_the_example_goes_from_a_folder_to_a_plot(tmp_path, capsys):
    pytest.importorskip("matplotlib").use("agg")
    rows = ["file,id,visit,sbp,dbp", "lost.csv,p3,before,120,80"]
    for person in ("p1", "p2"):
        for visit, cuff in (("before", "140,90"), ("after", "130,80")):
            write_csv(tmp_path / f"{person}_{visit}.csv", pulse(), 125, "value")
            rows.append(f"{person}_{visit}.csv,{person},{visit},{cuff}")
    (tmp_path / "people.csv").write_text("\n".join(rows))
    example = runpy.run_path(str(Path(__file__).parents[3] / "examples/before_and_after.py"))
    example["main"](tmp_path, tmp_path / "people.csv", tmp_path / "change.png")
    printed = capsys.readouterr().out
    assert "Central SBP, mmHg: -10.0, n = 2" in printed and "Left out lost.csv" in printed
    assert (tmp_path / "change.png").read_bytes().startswith(b"\x89PNG")
