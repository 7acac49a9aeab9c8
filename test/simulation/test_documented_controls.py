"""docs/reference/simulator.md against the simulator."""

import re
from dataclasses import asdict
from pathlib import Path

import yaml

from kalman_localization.simulation.controls import Controls

PAGE = (Path(__file__).parents[2] / "docs/reference/simulator.md").read_text(encoding="utf-8")


def test_the_table_has_every_control_with_its_default():
    table = PAGE.partition("## Controls")[2].partition("\n## ")[0]
    rows = re.findall(r"^\| `(\w+)` \| `?([\w.-]+)", table, re.MULTILINE)
    assert {name: yaml.safe_load(default) for name, default in rows} == asdict(Controls())
