import json

import pytest

from exactloss import InputError
from exactloss.runs.running import running
from exactloss.runs.settings import RunSettings

HEADER = b'{"format":1,"journal":"sizes","job":{"items":3},"version":"0.1"}\n'


def run(path, task=abs, kind="sizes", items=3):
    settings = RunSettings(journal=path)
    with running(task, range(-items, 0), settings, kind=kind, job={"items": items}) as results:
        return list(results)


def test_a_journal_cut_at_any_byte_resumes_to_the_same_file(tmp_path):
    path = tmp_path / "journal"
    run(path)
    whole = path.read_bytes()
    for length in range(len(whole) + 1):
        path.write_bytes(whole[:length])
        computed = []
        assert run(path, lambda n, log=computed: log.append(n) or -n) == [3, 2, 1]
        assert path.read_bytes() == whole
        assert len(computed) == min(3, 4 - whole[:length].count(b"\n"))


def test_format_1_from_another_version_resumes_around_a_gap(tmp_path):
    path = tmp_path / "journal"
    path.write_bytes(HEADER + b'{"index":2,"result":null}\n{"index":0,"result":"kept"}\n')
    assert run(path) == ["kept", 2, None]
    assert json.loads(path.read_text().splitlines()[-1]) == {"index": 1, "result": 2}


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (HEADER.replace(b":3", b":4") + b'{"torn', "another job: its 'items' is 4, not 3"),
        (HEADER.replace(b"sizes", b"sweep"), "a journal of 'sweep', not sizes"),
        (HEADER.replace(b":1", b":2"), "format 2 is not known"),
        (b"my thesis, with no line end", "not a journal"),
        (b"\n", "not a journal"),
        (b"\xff\x00\n", "not a journal"),
        (b"[" * 100_000 + b"\n", "not a journal"),
        (HEADER + b'null\n{"index":0,"result":3}\n', "line 2 is damaged"),
        (HEADER + b'{"index":"0","result":3}\n', "line 2 is damaged"),
        (HEADER + b'{"index":0,"result":3}\n' * 2, "line 3 repeats"),
        (HEADER + b"".join(b'{"index":%d,"result":0}\n' % n for n in range(4)), "more results"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_any_other_file_is_refused_and_left_alone(tmp_path, content, cause):
    path = tmp_path / "journal"
    path.write_bytes(content)
    with pytest.raises(InputError, match=cause):
        run(path)
    assert path.read_bytes() == content


def test_two_runs_cannot_share_a_journal(tmp_path):
    path = tmp_path / "journal"
    with pytest.raises(InputError, match="another run is writing"):
        run(path, lambda _: run(path))
    assert run(path) == [3, 2, 1]


def test_a_journal_that_cannot_be_written(tmp_path):
    with pytest.raises(InputError, match="cannot use the journal: No such file"):
        run(tmp_path / "missing" / "journal")
    with pytest.raises(InputError, match="ordinary file"):
        run(tmp_path)
