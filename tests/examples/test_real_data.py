"""The command that repeats the comparison on a reader's own tables."""

import gzip
from importlib.util import find_spec

import pytest

from examples import real_data


def test_a_table_gives_a_row_with_the_right_figures(tmp_path, capsys):
    """The cheap server can do the short half of the jobs, and the budget buys the other half."""
    rows = [f"a,{size},{int(size < 1500)},1,0,2" for size in range(3000)]
    path = tmp_path / "own.csv.gz"
    header = "type,number:size,reward:cheap,reward:dear,cost:cheap,cost:dear"
    path.write_bytes(gzip.compress("\n".join([header, *rows]).encode()))

    real_data.main([f"{path}=0.5"], trials=1, vowpal_wabbit=bool(find_spec("vowpalwabbit")))

    *head, peer, seeing, blind = capsys.readouterr().out.splitlines()[-1].strip("| ").split(" | ")
    assert head == ["own", "3,000", "50%", "0.750"]
    assert float(seeing.split()[0]) > 0.9
    assert float(blind.split()[0]) == pytest.approx(0.75, abs=0.03)
    assert not peer or float(peer.split()[0]) > 0.8
