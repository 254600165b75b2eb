"""The manual names things that exist, and leaves out none that it promises to list."""

import re

import pytest
from pydantic import BaseModel

from gateway.config import Config
from gateway.config_file import load_config, models_in
from gateway.records.events import Cause
from tests.support import ROOT

PAGES = [ROOT / "README.md", ROOT / "CONTRIBUTING.md", *sorted(ROOT.glob("docs/*.md"))]
CONFORMANCE = (ROOT / "docs/conformance.md").read_text()


def source(*packages):
    return [path for package in packages for path in (ROOT / package).rglob("*.py")]


def test_every_test_and_file_that_conformance_names_exists():
    tests = source("tests")
    defined = {name for path in tests for name in re.findall(r"def (test_\w+)", path.read_text())}
    named = set(re.findall(r"`(test_[\w.]+)`", CONFORMANCE))
    assert len(named) > 50
    assert not named - defined - {path.name for path in tests}
    for code in re.findall(r"`(\w+/[\w/]+\.py)`", CONFORMANCE):
        assert (ROOT / "gateway" / code).exists() or (ROOT / code).exists(), code


def test_the_interpretations_listed_are_those_in_the_code():
    marked = {
        (clause, path.relative_to(ROOT).as_posix().removeprefix("gateway/"))
        for path in source("gateway", "dsp", "radio_drivers")
        for clause in re.findall(r"Interpretation \((.+?)\):", path.read_text())
    }
    table = CONFORMANCE.partition("## Interpretations")[2]
    assert set(re.findall(r"^\| (.+?) \| `(.+?)` \|", table, re.MULTILINE)) == marked


def keys_of(model: type[BaseModel]):
    for key, field in model.model_fields.items():
        yield key
        for inner in models_in(field.annotation):
            yield from keys_of(inner)


def test_every_setting_is_in_the_manual():
    in_code_style = " ".join(re.findall(r"`[^`\n]+`", "".join(page.read_text() for page in PAGES)))
    assert not set(keys_of(Config)) - set(re.findall(r"\w+", in_code_style))


def test_every_cause_is_explained():
    page = (ROOT / "docs/calls.md").read_text()
    assert not [cause for cause in Cause if f"`{cause}`" not in page]


def test_the_example_configuration_loads(tmp_path):
    example = re.search(r"```toml\n(.*?)```", (ROOT / "docs/configuration.md").read_text(), re.S)
    (tmp_path / "station.toml").write_text(example[1])
    assert len(load_config(tmp_path / "station.toml", {}).radio) == 2


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_every_link_leads_somewhere(page):
    for target, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", page.read_text()):
        linked = page.parent / target if target else page
        assert linked.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", linked.read_text().lower(), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", each).replace(" ", "-") for each in headings]


def test_the_readme_lists_every_page():
    readme = (ROOT / "README.md").read_text()
    assert not [page.name for page in PAGES[2:] if f"(docs/{page.name})" not in readme]
