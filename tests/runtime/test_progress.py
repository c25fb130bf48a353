"""The flag --quiet reaches every bar."""

import sys
from threading import Thread
from types import SimpleNamespace

from pymc_fnw.cli import main
from pymc_fnw.runtime import progress


def test_quiet_hushes_other_threads_too(monkeypatch, capsys):
    def work():
        progress.announce(60, "This fit", "or longer")
        with progress.progress("Working") as update:
            update(0.5)

    def run(arguments):
        work()
        thread = Thread(target=work)
        thread.start()
        thread.join()

    monkeypatch.setitem(sys.modules, "pymc_fnw.cli.demo", SimpleNamespace(run=run))
    clock = iter(range(0, 10**6, 100))
    monkeypatch.setattr(progress, "time", SimpleNamespace(monotonic=lambda: next(clock)))
    assert main(["demo", "--quiet"]) == 0
    assert capsys.readouterr() == ("", "")
    assert main(["demo"]) == 0
    shown = capsys.readouterr().err
    assert shown.count("Working [") == shown.count("should take about") == 2
