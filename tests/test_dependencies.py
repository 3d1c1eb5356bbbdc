import tomllib
from pathlib import Path

import pytest
from packaging.requirements import Requirement

PROJECT = tomllib.loads((Path(__file__).parents[1] / "pyproject.toml").read_text("utf-8"))
ALLOWED = {
    each.name: each.specifier for each in map(Requirement, PROJECT["project"]["dependencies"])
}


@pytest.mark.parametrize(
    ("name", "version"),
    [
        ("edfio", "0.4.15"),  # lacks BdfSignal.from_digital, with which the tests write a status
        ("filelock", "3.13.4"),  # a lock cannot be made non-blocking
        ("wfdb", "4.3.0"),  # fails to import beside pandas 3
        ("numba", "0.69"),  # the private parts of these two are yet to be tried
        ("uvicorn", "0.59"),
    ],
)
def test_a_version_that_fails_or_may_fail_is_ruled_out(name, version):
    assert version not in ALLOWED[name]
