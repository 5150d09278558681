"""Saving over a file changes its content and nothing else."""

import os
import stat

import pytest

from codes import Grid, load, product
from codes.files.saving import replacing

pytestmark = pytest.mark.skipif(os.name != "posix", reason="needs POSIX links and modes")


@pytest.fixture(scope="module")
def code():
    return product(Grid((6, 6), (2, 2)))


@pytest.mark.parametrize("exists", [True, False])
def test_saving_goes_through_symbolic_links(code, tmp_path, exists):
    (tmp_path / "kept").mkdir()
    target, link = tmp_path / "kept" / "v3", tmp_path / "current.json"
    if exists:
        target.write_text("old")
    (tmp_path / "between").symlink_to("kept/v3")
    link.symlink_to("between")
    code.save(link)
    assert link.is_symlink() and target.read_text() == code.file_text()
    assert list(target.parent.iterdir()) == [target]


@pytest.mark.parametrize("mode", [0o600, 0o664, 0o444, 0o755])
def test_saving_keeps_the_mode(code, tmp_path, mode):
    (path := tmp_path / "code.json").write_text("old")
    path.chmod(mode)
    code.save(path)
    assert stat.S_IMODE(path.stat().st_mode) == mode and load(path).n_colors == code.n_colors


def test_a_new_file_gets_the_usual_mode_and_may_have_the_longest_name(code, tmp_path):
    (usual := tmp_path / "usual").touch()
    code.save(path := tmp_path / f"{'n' * 250}.json")
    assert path.stat().st_mode == usual.stat().st_mode


def test_a_failure_leaves_the_old_file_alone(tmp_path):
    (path := tmp_path / "old").write_text("old")
    with pytest.raises(OSError, match="/old'"), replacing(path) as draft:
        draft.write_text("half")
        raise OSError(28, "No space left on device")
    assert [file.read_text() for file in tmp_path.iterdir()] == ["old"]
