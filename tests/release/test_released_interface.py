"""A program that was written against a release keeps working. Never edit a recorded interface."""

import re

import interface
import pytest

RECORDS = sorted(interface.HERE.glob("interfaces/*.txt"))
RELEASED = {line for path in RECORDS for line in path.read_text(encoding="utf-8").splitlines()}


def section_parameter(section):
    marks = [pytest.mark.slow] if section is interface.outputs else []
    return pytest.param(section, id=section.__name__, marks=marks)


@pytest.mark.parametrize("section", [section_parameter(each) for each in interface.SECTIONS])
def test_every_released_statement_still_holds(section):
    released = {line for line in RELEASED if re.match(interface.SECTIONS[section], line)}
    assert released
    assert sorted(released - set(section())) == []


def test_every_released_statement_is_in_a_section():
    patterns = "|".join(interface.SECTIONS.values())
    assert [line for line in RELEASED if not re.match(patterns, line)] == []
