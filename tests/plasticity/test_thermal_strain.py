"""Thermal strain in plane stress, against the closed form of a sheet that is held or free."""

import shutil
import subprocess

import numpy as np
import pytest

import fepost
from corpus import require
from meshes import box, save_model

YOUNG = 200_000
POISSON = 0.3
YIELD = 200
EXPANSION = 1.7e-5
CURVE = {"strength": 900, "b": -0.1, "ductility": 0.25, "c": -0.5}
STEEL = {"young": YOUNG, "poisson": POISSON, "yield_strength": YIELD, "strain_life": CURVE}
ELASTIC = YIELD / YOUNG * np.array([1 - POISSON, 1 - POISSON, -2 * POISSON, 0, 0, 0])
BIAXIAL = YIELD * np.array([1.0, 1, 0, 0, 0, 0])
FLOW = np.array([1.0, 1, -2, 0, 0, 0])
SHEET = box("quad", 1, kind="plane-stress")


def held_amplitude(heating):
    """Return the strain amplitude of a held sheet that yields both ways, without hardening."""
    elastic_range = 2 * np.linalg.norm(ELASTIC) / np.sqrt(1 + 2 * POISSON**2)
    plastic_range = 2 * (EXPANSION * heating - 2 * ELASTIC[0])
    return (elastic_range + plastic_range) / 2


def assessed(file, frames):
    job = {"model": {"file": file}, "material": STEEL, "load": {"frames": frames}}
    job["assess"] = {"name": "a", "criterion": "manson-coffin", "cycles": 2e4}
    return fepost.run(job).summary["assessments"]["a"]


def solved_sheet(folder, heating, is_held):
    require(shutil.which("ccx"), "CalculiX (ccx)")
    supports = "ALL,1,2" if is_held else "1,1,2\n2,2,2\n4,1,1"
    deck = (
        "*NODE,NSET=ALL\n1,0,0,0\n2,4,0,0\n3,4,3,0\n4,0,3,0\n*ELEMENT,TYPE=CPS4,ELSET=E\n1,1,2,3,4\n"
        f"*MATERIAL,NAME=M\n*ELASTIC\n{YOUNG},{POISSON}\n*EXPANSION\n{EXPANSION}\n"
        f"*PLASTIC\n{YIELD},0\n{YIELD + 1},1\n*SOLID SECTION,ELSET=E,MATERIAL=M\n1\n"
        f"*INITIAL CONDITIONS,TYPE=TEMPERATURE\nALL,0\n*BOUNDARY\n{supports}\n"
    )
    for temperature in (heating, 0, heating, 0):
        deck += (
            f"*STEP,INC=200\n*STATIC\n0.1,1,1e-5,0.1\n*TEMPERATURE\nALL,{temperature}\n"
            "*EL FILE,FREQUENCY=999\nS,E,PEEQ\n*EL PRINT,ELSET=E,FREQUENCY=999\nS,E\n*END STEP\n"
        )
    (folder / "sheet.inp").write_text(deck)
    subprocess.run(["ccx", "sheet"], cwd=folder, check=True, capture_output=True)
    return folder / "sheet"


@pytest.mark.parametrize("suffix", [".frd", ".dat"])
@pytest.mark.parametrize("heating", [200, 600])
def test_a_held_sheet_has_the_strain_of_the_closed_form(tmp_path, heating, suffix):
    record = assessed(solved_sheet(tmp_path, heating, True).with_suffix(suffix), [3, 4])
    assert record["equivalent"] == pytest.approx(held_amplitude(heating), rel=2e-3)
    assert record["verdict"] == "unsafe"


@pytest.mark.parametrize("suffix", [".frd", ".dat"])
def test_a_free_sheet_has_no_strain(tmp_path, suffix):
    record = assessed(solved_sheet(tmp_path, 200, False).with_suffix(suffix), [3, 4])
    assert record["equivalent"] == pytest.approx(0, abs=1e-8)


def without_thickness_strain(folder, stresses, strains, left_out=np.nan, **other_fields):
    """Save two frames of a uniform sheet as Abaqus gives them."""
    frames = []
    for index in range(2):
        strain = np.where(np.arange(6) == 2, left_out, strains[index])
        fields = {"stress": stresses[index], "strain": strain}
        fields |= {name: values[index] for name, values in other_fields.items()}
        frames.append({name: np.tile(row, (4, 1)).astype(float) for name, row in fields.items()})
    return save_model(folder / "sheet.h5", SHEET, *frames)


HELD = [-BIAXIAL, BIAXIAL], np.zeros((2, 6))
FREE = np.zeros((2, 6)), np.outer([200 * EXPANSION, 0], [1, 1, 1, 0, 0, 0])
PULLED = [-BIAXIAL, BIAXIAL], np.outer([-1, 1], ELASTIC + 1e-3 * FLOW)


@pytest.mark.parametrize("left_out", [np.nan, 0.0])
@pytest.mark.parametrize(
    ("states", "fields"), [(HELD, {}), (FREE, {}), (PULLED, {"temperature": [[20], [220]]})]
)
def test_thermal_strain_that_cannot_be_taken_off_is_refused(tmp_path, states, fields, left_out):
    with pytest.raises(fepost.InputError, match="PE in Abaqus"):
        assessed(without_thickness_strain(tmp_path, *states, left_out, **fields), [1, 2])


def test_the_plastic_strain_settles_it(tmp_path):
    plastic = np.outer([ELASTIC[0] - 600 * EXPANSION, -ELASTIC[0]], FLOW)
    record = assessed(without_thickness_strain(tmp_path, *HELD, plastic_strain=plastic), [1, 2])
    assert record["equivalent"] == pytest.approx(held_amplitude(600), rel=1e-5)


def test_a_free_sheet_that_has_not_yielded_has_no_strain(tmp_path):
    file = without_thickness_strain(tmp_path, *FREE, equivalent_plastic_strain=[[0], [0]])
    assert assessed(file, [1, 2])["equivalent"] == 0


@pytest.mark.parametrize("left_out", [np.nan, 0.0])
def test_without_heat_the_plastic_strain_keeps_the_volume(tmp_path, left_out):
    file = without_thickness_strain(tmp_path, *PULLED, left_out, temperature=[[20], [20]])
    expected = np.linalg.norm(ELASTIC) / np.sqrt(1 + 2 * POISSON**2) + 2e-3
    assert assessed(file, [1, 2])["equivalent"] == pytest.approx(expected, rel=1e-5)
