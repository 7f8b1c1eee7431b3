"""The commands and the code in the docs run, and their links lead somewhere."""

import json
import os
import re
import shlex
import shutil
import tomllib
from pathlib import Path

import jsonschema
import pytest

import commands
import fepost
from fepost.core import plugins

ROOT = Path(__file__).parents[2]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
NOT_HERE = ("python3 -m venv", "bash .ci/run", "python benchmarks")  # .ci/run does the first two


def blocks(page):
    return re.findall(r"```(\w+)\n(.*?)```", page.read_text(encoding="utf-8"), re.DOTALL)


def pages_with(*languages):
    found = [page for page in PAGES if any(each in languages for each, _ in blocks(page))]
    return pytest.mark.parametrize("page", found, ids=lambda page: page.name)


@pytest.fixture
def beside_the_sample(tmp_path, monkeypatch):
    """Other tests look at pictures and windows, which take long."""
    shutil.copytree(ROOT / "sample_meshes", tmp_path / "sample")
    monkeypatch.chdir(tmp_path / "sample")
    shutil.copy("shaft.frd", "part.frd")
    monkeypatch.setattr("fepost.view.draw_maps", lambda *_: [])
    monkeypatch.setattr("fepost.view.showing.has_opengl", lambda: True)
    monkeypatch.setattr("fepost.view.showing._has_screen", lambda: True)
    monkeypatch.setattr("fepost.view.viewer.Viewer", lambda *_: None)
    monkeypatch.setattr("fepost.view.window.Window.__init__", lambda *_: None)
    monkeypatch.setattr("fepost.view.window.Window.show", lambda _: None)
    monkeypatch.setattr("fepost.view.viewer.save_view", lambda *given: given[-1].touch())


def type_in(text):
    for line in (line for line in text.splitlines() if not line.startswith(NOT_HERE)):
        for program, *words in (shlex.split(each, comments=True) for each in line.split("&&")):
            if program == "cd":
                os.chdir(*words)
            else:
                done = commands.fepost(*words)
                assert (program, done.returncode) == ("fepost", 0), done.stderr


def follow(page, capsys):
    """A block of TOML whose first line names a file is saved as that. Gives what Python prints."""
    printed = ""
    for language, text in blocks(page):
        if language == "toml" and (name := re.match(r"# (\S+\.toml)\n", text)):
            Path(name[1]).write_text(text, encoding="utf-8")
        elif language == "sh":
            type_in(text)
        elif language == "python":
            exec(text, {})
            printed = capsys.readouterr().out
            assert printed
    return printed


@pages_with("sh", "python")
def test_commands_and_code(page, beside_the_sample, capsys):
    if page.stem == "large-models":
        type_in("fepost init part.frd")
    printed = follow(page, capsys)
    if page.stem == "tutorial":
        found = fepost.Results.read("mine-fatigue").summary["assessments"]
        assert [each["verdict"] for each in found.values()] == ["unsafe", "safe"]
        in_phase = [float(line.split()[2]) for line in printed.splitlines() if line[0] == "0"]
        assert len(in_phase) == 2 and max(in_phase) < 1


def test_commands_on_files_of_other_solvers_lack_only_the_file(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    text = "".join(page.read_text(encoding="utf-8") for page in PAGES)
    lines = re.findall(r"^    fepost (.*)", text, re.MULTILINE)
    assert len(lines) > 2
    for line in lines:
        commands.assert_refused(commands.fepost(*shlex.split(line, comments=True)), "no such file")


@pytest.mark.parametrize("page", ["jobs", "plasticity", "histories"])
def test_the_job_examples(page, beside_the_sample):
    job = tomllib.loads(blocks(ROOT / f"docs/{page}.md")[0][1])
    (record,) = fepost.run(job).summary["assessments"].values()
    assert record["nodes_assessed"] > 100


@pages_with("toml")
def test_every_piece_of_a_job_fits_the_schema(page):
    schema = json.loads((ROOT / "docs/job.schema.json").read_text(encoding="utf-8"))
    for keys in (tomllib.loads(text) for language, text in blocks(page) if language == "toml"):
        keys.pop("fit", None)
        jsonschema.Draft202012Validator(schema).validate(keys)


def test_every_plug_in_is_in_the_manual():
    text = "".join(page.read_text(encoding="utf-8") for page in PAGES)
    groups = plugins.CRITERIA, plugins.AVERAGING, plugins.PLASTICITY, plugins.SPECIMENS
    assert [
        name for each in groups for name in plugins.names(each) if f"`{name}`" not in text
    ] == []


def anchors(page):
    headings = re.findall(r"^#+ (.*)", page.read_text(encoding="utf-8"), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading).lower().replace(" ", "-") for heading in headings}


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links(page):
    for file, anchor in re.findall(
        r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text(encoding="utf-8")
    ):
        target = page.parent / file if file else page
        assert target.exists() and (not anchor or anchor in anchors(target)), (file, anchor)
