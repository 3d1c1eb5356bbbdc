from dataclasses import asdict, replace
from pathlib import Path

from hypothesis import given
from hypothesis import strategies as st
from ruamel.yaml import YAML

from myoloop.project.folder import Project
from myoloop.project.params import Params
from myoloop.project.template import COMMENTS, render_params
from myoloop.recordings.settings import IngestSettings

ROOT = Path(__file__).parents[2]
SECTIONS = {name: fields for name, fields in asdict(Params()).items() if isinstance(fields, dict)}


@given(label=st.text(min_size=1, max_size=8) | st.sampled_from(["no", "null", "~", "1", "a: b"]))
def test_what_is_written_reads_back_here_and_in_dvc(tmp_path_factory, label):
    params = Params(ingest=IngestSettings(label_column=label, channels=(label, 3)))
    project = Project(tmp_path_factory.mktemp("params"))
    project.params_file.write_text(render_params(params), "utf-8")
    assert project.params == params
    assert YAML(typ="safe").load(project.params_file)["ingest"]["channels"] == [label, 3]


def test_every_setting_has_a_comment_and_is_in_the_manual():
    names = {f"{section}.{name}" for section, fields in SECTIONS.items() for name in fields}
    assert set(COMMENTS) == names | set(SECTIONS)
    pages = ("parameters.md", "formats.md", "folders.md")
    manual = "".join((ROOT / "docs" / page).read_text() for page in pages)
    assert [name for name in names if f"`{name.partition('.')[2]}`" not in manual] == []


def test_the_repositorys_own_settings_are_the_defaults():
    project = Project(ROOT)
    own = {name: getattr(project.params, name) for name in ("ingest", "calibration", "adaptation")}
    expected = render_params(replace(Params(), **own))
    assert project.params_file.read_text() == expected
    assert project.params.adaptation == replace(Params().adaptation, enabled=True)
