"""What all commands share: terminals of every kind, and one message for a mistake."""

import os
import subprocess
import sys
from pathlib import Path

import pytest

from invscat.cli import main


def help_of(command, **environment):
    line = [sys.executable, "-c", "from invscat.cli import main; main()", command, "--help"]
    return subprocess.run(line, env=os.environ | environment, capture_output=True, check=True).stdout.decode("latin-1")


@pytest.fixture
def refusal(tmp_path, monkeypatch, capsys):
    """Run a command that must exit with 2 in an empty folder, and give its standard error."""
    monkeypatch.chdir(tmp_path)

    def run(line):
        monkeypatch.setattr("sys.argv", ["invscat", *line.split()])
        with pytest.raises(SystemExit) as stopped:
            main()
        printed = capsys.readouterr()
        assert (stopped.value.code, printed.out) == (2, "")
        return printed.err

    return run


@pytest.mark.parametrize("encoding", ["ascii", "cp1252"])
def test_help_spells_out_the_signs_that_an_encoding_lacks(encoding):
    assert "exp(+jwt)" in help_of("characterize", PYTHONIOENCODING=encoding, COLUMNS="120")


@pytest.mark.parametrize("columns", ["40", "80"])
def test_help_keeps_flags_whole_on_a_narrow_terminal(columns):
    text = help_of("characterize", COLUMNS=columns)
    assert "--effective-samples" in text
    assert "--reference-response" in text


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("characterize a.csv --count 9..2", "lower number first"),
        ("characterize a.csv --count 0", "--count lies from 1"),
        ("characterize a.csv --load resistor", "did you mean 'resistive'"),
        ("characterize a.csv --prior spacing_m=0.3 --prior spacing_m=0.4", "twice"),
        ("characterize a.csv --distance 0", "metres above zero"),
        ("characterize a.csv --distance 2 --prior distance_m=3", "keep one"),
        ("characterize a.csv --distance 2 --without distance", "distance is forbidden"),
        ("characterize a.csv --with end-to-end --without mast,end_to_end", "both --with and --without"),
        ("characterize a.csv --with grund", "did you mean 'ground'"),
        ("characterize a.csv --with ground,reflector", "not both"),
        ("characterize study.toml", "'invscat study'"),
        ("characterize batch.toml", "'invscat batch'"),
        ("study campaign.toml", "'invscat characterize'"),
        ("inspect campaign.toml", "settings, not data"),
        ("report .", "a batch or a study"),
    ],
)
def test_a_mistake_gets_one_line_with_its_remedy(refusal, line, cause):
    Path("study.toml").write_text('kind = "bounds"')
    Path("batch.toml").write_text('targets = ["a.csv"]')
    Path("campaign.toml").write_text('files = ["a.csv"]')
    Path("table.csv").touch()
    [message] = refusal(line).splitlines()
    assert cause in message


@pytest.mark.parametrize("terminal", [True, False])
def test_a_doubtful_unit_is_shown_before_the_fit_on_a_terminal(refusal, monkeypatch, terminal):
    Path("a.csv").write_text("frequency_hz,real,imag\n1.0,1,2\n1.1,2,1\n1.2,0,1\n")
    monkeypatch.setattr(sys.stderr, "isatty", lambda: terminal)
    error = refusal("characterize a.csv --quick")
    assert "too few" in error
    assert ("only 1.2 Hz" in error) == terminal
