import re
import textwrap
from pathlib import Path

import pytest
import yaml
from support.rig import BEACONS

from kalman_localization.inputs.parameter_file import load_settings
from kalman_localization.inputs.parameters.schema import describe
from kalman_localization.inputs.pipeline import Pipeline
from kalman_localization.inputs.sensors.catalog import BUILT_IN
from kalman_localization.inputs.sensors.presets import PRESETS

ROOT = Path(__file__).parents[3]
PAGES = sorted([*ROOT.glob("README.md"), *ROOT.glob("docs/*/*.md")])
TOP_LEVEL = {name.partition(".")[0] for name in describe([])}
OUR_NODE = re.compile(r"/?\*+|.*(kalman_localization|localization_node)")


def parameter_files(page):
    """The page's YAML blocks that set our parameters. A bare fragment gets its two top lines."""
    for _, block in re.findall(r"^( *)```ya?ml\n(.*?)^\1```", page.read_text(), re.M | re.S):
        text = textwrap.dedent(block)
        document = yaml.safe_load(text)
        keys = [str(key) for key in document] if isinstance(document, dict) else []
        if any(OUR_NODE.fullmatch(key) for key in keys):
            yield text
        elif TOP_LEVEL & {key.partition(".")[0] for key in keys}:
            yield "/**:\n  ros__parameters:\n" + textwrap.indent(text, "    ")


BLOCKS = {
    f"{page.name} block {number}": text
    for page in PAGES
    for number, text in enumerate(parameter_files(page), start=1)
}


@pytest.mark.parametrize("text", BLOCKS.values(), ids=BLOCKS)
def test_a_parameter_block_loads_and_builds_a_pipeline(text, tmp_path):
    path = tmp_path / "parameters.yaml"
    path.write_text(text)
    assert Pipeline(load_settings(path), BEACONS).subscriptions


def test_the_sensor_page_has_its_recipes_and_every_type():
    page = ROOT / "docs/reference/sensors.md"
    recipes = {"sensors": 2, "tags": 1, "uwb": 2, "fixes": 2, "motion": 2}
    found = {each.stem: len(list(parameter_files(each))) for each in PAGES if each.stem in recipes}
    assert found == recipes
    assert [kind for kind in [*BUILT_IN, *PRESETS] if f"| `{kind}` |" not in page.read_text()] == []
