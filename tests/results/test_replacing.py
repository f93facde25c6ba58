import os
import stat

import pytest

import lagweave as lw
from lagweave.cli import main
from lagweave.results.storage.replacing import replacing

pytestmark = pytest.mark.skipif(os.name != "posix", reason="needs POSIX permissions and pipes")


@pytest.fixture(autouse=True)
def usual_umask():
    earlier = os.umask(0o022)
    yield
    os.umask(earlier)


def mode(path):
    return stat.S_IMODE(path.stat().st_mode)


@pytest.mark.parametrize("earlier", [0o600, 0o640, 0o400, 0o666], ids=oct)
def test_the_data_is_never_more_readable_than_the_file_it_replaces(tmp_path, earlier):
    (target := tmp_path / "file").write_text("old")
    target.chmod(earlier)
    with replacing(target) as temporary:
        temporary.write_text("new")
        assert mode(temporary) == 0o600
    assert (target.read_text(), mode(target)) == ("new", earlier)


def test_a_new_file_follows_the_umask_and_a_link_stays_a_link(tmp_path):
    (link := tmp_path / "link").symlink_to("file")
    with replacing(link) as temporary:
        temporary.write_text("new")
    assert link.is_symlink()
    assert mode(tmp_path / "file") == 0o644


def test_a_target_that_is_no_regular_file_is_refused(frame, tmp_path, capsys):
    fit = lw.VAR(order=1).fit(frame)
    os.mkfifo(pipe := tmp_path / "edges.csv")
    (link := tmp_path / "link").symlink_to(pipe)
    for target in (pipe, link):
        with pytest.raises(lw.DataError, match="not a regular file"):
            fit.save(target)
    with pytest.raises(IsADirectoryError):
        fit.save(tmp_path)

    frame.to_csv(table := tmp_path / "table.csv", index=False)
    assert main(["fit", str(table), "--out", str(tmp_path), "--force"]) == 1
    assert "edges.csv is not a regular file" in capsys.readouterr().err
    assert pipe.is_fifo()
    assert set(tmp_path.iterdir()) == {pipe, link, table}
