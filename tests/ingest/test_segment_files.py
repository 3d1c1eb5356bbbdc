from dataclasses import replace

import numpy as np
import pytest

from myoloop import MyoloopError
from myoloop.ingest.segment_files import open_subject, save_subject
from myoloop.simulator import SimulatedWearer

DATA = replace(SimulatedWearer().subject("Zoë", 4, 0.1), warnings=("a note",))


def test_a_subject_comes_back_as_it_was(tmp_path):
    save_subject(DATA, tmp_path / "s")
    data = open_subject(tmp_path / "s")
    for name in ("subject", "device", "rest_label", "warnings"):
        assert getattr(data, name) == getattr(DATA, name)
    for got, saved in zip(data.train + data.heldout, DATA.train + DATA.heldout, strict=True):
        np.testing.assert_equal(vars(got), vars(saved))
    assert open_subject(tmp_path / "s", heldout=False).heldout == ()


def test_only_the_held_out_files_depend_on_the_held_out_data(tmp_path):
    save_subject(DATA, tmp_path / "a")
    save_subject(replace(DATA, heldout=DATA.heldout[1:]), tmp_path / "b")
    differing = [
        p.name
        for p in (tmp_path / "a").iterdir()
        if p.read_bytes() != (tmp_path / "b" / p.name).read_bytes()
    ]
    assert sorted(differing) == ["heldout.json", "heldout.npz"]


@pytest.mark.parametrize(
    ("content", "code"), [("{", "corrupt_file"), ('{"format_version": 2}', "newer_format")]
)
def test_what_cannot_be_opened(tmp_path, content, code):
    (tmp_path / "subject.json").write_text(content)
    with pytest.raises(MyoloopError) as caught:
        open_subject(tmp_path)
    assert caught.value.code == code
