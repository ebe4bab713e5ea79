import shutil
from importlib.resources import files

import pytest

from stream.batch import looks
from stream.jobs.job import Job


@pytest.fixture
def package(tmp_path, monkeypatch):
    """A copy of `filters`, whose models may be replaced."""
    copy = shutil.copytree(
        files("filters"), tmp_path / "filters", ignore=shutil.ignore_patterns("__pycache__")
    )
    monkeypatch.setattr(looks, "files", lambda _: copy)
    yield copy
    looks._digests.cache_clear()


def test_each_shipped_model_decides_the_look_of_the_stages_that_use_it(package):
    def found():
        looks._digests.cache_clear()
        return {name: looks.look(Job.build(name, None, {})) for name in looks.REVISIONS}

    models = [path for path in package.rglob("*.*") if path.suffix not in (".py", ".typed", ".json")]
    assert models
    for model in models:
        before = found()
        model.write_bytes(model.read_bytes() + b"refitted")
        assert len(found().items() - before.items()) == (3 if model.parent.name == "scene" else 1), model
