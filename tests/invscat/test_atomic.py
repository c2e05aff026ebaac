import os
import stat
import subprocess
import sys

import pytest

from invscat.errors import InputError
from invscat.io.atomic import write_atomically

pytestmark = pytest.mark.skipif(os.name != "posix", reason="links, pipes and modes are those of POSIX")


@pytest.mark.parametrize("exists", [True, False])
def test_a_link_stays_and_its_target_is_written(exists, tmp_path):
    target, link = tmp_path / "elsewhere" / "data.csv", tmp_path / "latest.csv"
    target.parent.mkdir()
    if exists:
        target.write_text("old")
    link.symlink_to("elsewhere/data.csv")
    write_atomically(link, "new")
    assert link.is_symlink()
    assert [path.read_text() for path in target.parent.iterdir()] == ["new"]


@pytest.mark.parametrize("mode", [0o600, 0o664, 0o755, 0o444])
def test_a_file_keeps_its_mode(mode, tmp_path):
    path = tmp_path / ("long" * 63)
    path.write_text("old")
    path.chmod(mode)
    write_atomically(path, "new")
    assert (stat.S_IMODE(path.stat().st_mode), path.read_text()) == (mode, "new")


def test_a_new_file_has_the_usual_mode(tmp_path):
    (tmp_path / "plain").write_text("")
    write_atomically(tmp_path / "atomic", "")
    assert (tmp_path / "atomic").stat().st_mode == (tmp_path / "plain").stat().st_mode


def test_a_pipe_is_written_to(tmp_path):
    os.mkfifo(path := tmp_path / "pipe")
    with os.fdopen(os.open(path, os.O_RDONLY | os.O_NONBLOCK), "rb") as reader:
        write_atomically(path, "through")
        assert reader.read() == b"through"
    assert path.is_fifo()


def test_redirected_output_is_added_to(tmp_path):
    code = "import pathlib, invscat.io.atomic as a; a.write_atomically(pathlib.Path('/dev/stdout'), 'b'); print('c')"
    (log := tmp_path / "log").write_text("a")
    with log.open("a") as output:
        subprocess.run([sys.executable, "-c", code], stdout=output, check=True)
    assert log.read_text() == "abc\n"


def test_a_folder_or_a_loop_of_links_is_one_error(tmp_path):
    (tmp_path / "loop").symlink_to("loop")
    for path in (tmp_path, tmp_path / "loop", tmp_path / "missing" / "file"):
        with pytest.raises(InputError, match="cannot write"):
            write_atomically(path, "")
    assert [path.name for path in tmp_path.iterdir()] == ["loop"]
