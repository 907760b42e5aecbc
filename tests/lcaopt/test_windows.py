"""What differs on Windows, by imitation."""

import _thread
import multiprocessing
import site
import tempfile
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import nullcontext
from pathlib import Path

import pytest

import lcaopt
from lcaopt import InputError
from lcaopt._hashing import references
from lcaopt._support import files


def test_a_script_under_the_folder_of_python_is_the_users(tmp_path, monkeypatch):
    monkeypatch.setattr(site, "getsitepackages", lambda: [str(tmp_path), str(tmp_path / "Lib" / "site-packages")])
    assert not references.is_library(str(tmp_path / "study.py"))
    assert references.is_library(str(tmp_path / "Lib" / "site-packages" / "peer.py"))


@pytest.mark.parametrize("path", [r"C:\work\mine.py", "C:/work/mine.py", r"d:\work\mine"])
@pytest.mark.parametrize("get", [lcaopt.get_optimizer, lcaopt.get_problem])
def test_the_colon_of_a_drive_starts_no_name(get, path):
    with pytest.raises(InputError, match=r"mine.py:Name"):
        get(path)


def test_a_folder_is_not_tested_with_tempfile_which_would_try_for_hours(tmp_path, monkeypatch):
    def denied(*args, **kwargs):
        raise PermissionError(13, "Access is denied")

    monkeypatch.setattr(tempfile, "_mkstemp_inner", lambda *args: pytest.fail("it would hang"))
    assert lcaopt.compiled(lambda: 1)._cache.cache_path.is_dir()
    monkeypatch.setattr(Path, "touch", denied)
    assert lcaopt.compiled(lambda: 1)._cache.cache_path is None
    with pytest.raises(InputError, match="Access is denied; choose another folder"):
        files.prepare_folder(tmp_path, "write to")


@pytest.mark.slow
@pytest.mark.parametrize("way", ["workers", "timeout", "threads", "pool"])
def test_an_interrupt_does_not_wait_for_the_running_evaluation(tmp_path, way):
    """`interrupt_main` is how a notebook interrupts on Windows. It wakes no wait, and the evaluation never ends."""

    def endless(x):
        (tmp_path / "started").touch()
        while not (tmp_path / "over").exists():
            time.sleep(0.02)
        return 0.0

    def interrupt():
        while not (tmp_path / "started").exists():
            time.sleep(0.02)
        _thread.interrupt_main()

    pools = {"threads": ThreadPoolExecutor, "pool": multiprocessing.get_context("spawn").Pool}
    with pools.get(way, nullcontext)(2) as pool:
        options = {"workers": {"workers": 2}, "timeout": {"timeout": 3600}}.get(way) or {"workers": pool.map}
        threading.Thread(target=interrupt, daemon=True).start()
        with pytest.raises(KeyboardInterrupt) as caught:
            lcaopt.minimize(endless, [(0, 1)], "de", **options)
        (tmp_path / "over").touch()
    assert caught.value.result.nfev == 0
