"""An installation whose extension modules are missing."""

import subprocess
import sys

SCRIPT = """
import sys
for name in ("classic", "machine", "fitting_baseline"):
    sys.modules[f"fertfit._{name}"] = None
from fertfit.cli import main
main()
"""


def run(*arguments):
    command = [sys.executable, "-c", SCRIPT, *arguments]
    return subprocess.run(command, capture_output=True, text=True)


def test_it_fits_and_says_once_that_it_is_slower():
    result = run("fit", "egypt-1992", "-m", "hadwiger", "-m", "pk1")
    assert "a=2.2609" in result.stdout
    assert result.stderr.count("without a Fortran compiler") == 1


def test_it_verifies_on_the_twins():
    result = run("verify", "khalifa-hassan")
    assert result.returncode == 0
    assert "Python back end alone" in result.stdout


def test_asking_for_fortran_is_an_error():
    assert "not built" in run("classic", "hadwiger", "--backend", "fortran").stderr


def test_the_version_names_the_back_end(cli):
    assert "back end: python" in run("--version").stdout
    assert "back end: fortran, instruction set: " in cli("--version").stdout
