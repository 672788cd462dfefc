import gc
import sys
from importlib import import_module

import pytest

from bdarma_ops.support.loading import loading, postponing


@pytest.fixture
def library(tmp_path, monkeypatch):
    """`eager` imports `heavy`, and needs it only when called."""
    (tmp_path / "heavy.py").write_text("ANSWER = 42")
    (tmp_path / "eager.py").write_text("import heavy\ndef answer(): return heavy.ANSWER")
    (tmp_path / "needy.py").write_text("from heavy import ANSWER")
    monkeypatch.syspath_prepend(tmp_path)
    yield
    for name in ("heavy", "eager", "needy"):
        sys.modules.pop(name, None)


def test_a_postponed_module_is_imported_on_first_use(library):
    with postponing("heavy"):
        eager = import_module("eager")
    assert "heavy" not in sys.modules
    assert eager.answer() == 42


def test_a_postponed_module_that_is_needed_at_once_is_imported_and_stays(library):
    with postponing("heavy"):
        assert import_module("needy").ANSWER == 42
    assert vars(sys.modules["heavy"])["ANSWER"] == 42


def test_the_collector_resumes_after_a_failed_import_and_nothing_is_frozen_in_vain():
    frozen = gc.get_freeze_count()
    with pytest.raises(ImportError), loading():
        assert not gc.isenabled()
        import_module("no_such_module")
    assert gc.isenabled()
    assert gc.get_freeze_count() <= frozen
