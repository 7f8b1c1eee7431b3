"""Run the study: PYTHONPATH=benchmarks python -m mesh_study [--seed N] [--meshes N]."""

import argparse
import sys
import tempfile
from pathlib import Path

from mesh_study.plan import solved_models
from mesh_study.shapes import DESIGN_SHAPES, OTHER_SHAPES
from mesh_study.verdicts import FAILING, SOUND, Outcome, accurate_quadratic, assess, rate

_SAFETY_FACTORS = (0.7, FAILING, SOUND, 2.0, 10.0)


def _describe(outcome: Outcome) -> str:
    model = outcome.model
    loads = " and ".join(load.name for load in model.part.loads)
    return (
        f"{model.part.shape}, {model.part.body}, {loads}, {model.meshing.element} of size"
        f" {model.meshing.size:.2f}, {model.files}: error {outcome.error:+.0%},"
        f" {model.result.parent}"
    )


def _print_rates(groups: dict[str, list[Outcome]]) -> None:
    """Print a Markdown table of how many models were called safe."""
    print(f"\n| Models | True safety factor | {' | '.join(groups)} |")
    print("|---" * (2 + len(groups)) + "|")
    rows = [("All", list, each) for each in _SAFETY_FACTORS]
    rows.insert(2, ("Quadratic, true error under 3 %", accurate_quadratic, SOUND))
    for name, select, safety_factor in rows:
        rates = " | ".join(str(rate(select(each), safety_factor)) for each in groups.values())
        print(f"| {name} | {safety_factor:g} | {rates} |")


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seed", type=int, default=103, help="of the parts and their meshes")
    parser.add_argument("--meshes", type=int, default=10, help="of each shape")
    cache = Path(tempfile.gettempdir()) / "fepost-mesh-study"
    parser.add_argument("--cache", type=Path, default=cache, help="the folder for the solves")
    options = parser.parse_args()
    groups = {}
    for name, shapes in {"Design shapes": DESIGN_SHAPES, "Other shapes": OTHER_SHAPES}.items():
        models = solved_models(options.seed, shapes, options.meshes, options.cache)
        with tempfile.TemporaryDirectory() as folder:
            groups[name] = [assess(model, _SAFETY_FACTORS, Path(folder)) for model in models]
    outcomes = groups["Both"] = [each for group in groups.values() for each in group]
    wrongly_safe = [each for each in outcomes if each.is_safe[FAILING]]
    for outcome in wrongly_safe:
        print(f"Wrongly safe: {_describe(outcome)}")
    for outcome in accurate_quadratic(outcomes):
        if not outcome.is_safe[SOUND]:
            print(f"Accurate, but not safe: {_describe(outcome)}")
    _print_rates(groups)
    return int(bool(wrongly_safe))


if __name__ == "__main__":
    sys.exit(main())
