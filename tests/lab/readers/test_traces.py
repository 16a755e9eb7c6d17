from datetime import UTC, datetime

import pytest

from streamer.errors import ConfigError
from streamer.lab import read_times
from streamer.lab.readers.traces import read_trace

MOMENTS = [datetime(2026, 3, 1, 9, 0, 5, tzinfo=UTC), datetime(2026, 3, 14, 13, 30, tzinfo=UTC)]
TIMES = [moment.timestamp() for moment in MOMENTS]
CLEAN = "tokens,created\n10,2026-03-01 09:00:05\n20,2026-03-14 13:30:00\n"


@pytest.fixture
def save(tmp_path):
    def save(text, encoding="utf-8"):
        path = tmp_path / "trace.csv"
        path.write_bytes(text.encode(encoding))
        return path

    return save


@pytest.mark.parametrize(
    "pattern",
    [
        "%Y-%m-%dT%H:%M:%SZ",
        "%Y-%m-%d %H:%M:%S.0000000",
        "%Y-%m-%d %H:%M:%S UTC",
        "%Y/%m/%d %H:%M:%S",
        "%d/%m/%Y %H:%M:%S",
        "%m/%d/%y %I:%M:%S %p",
        "%d.%m.%Y %H:%M:%S",
        "%d %b %Y %H:%M:%S",
        "%B %d, %Y %H:%M:%S",
        "%a, %d %b %Y %H:%M:%S GMT",
        "%d/%b/%Y:%H:%M:%S +0000",
    ],
)
def test_date_spellings_give_the_same_times(save, pattern):
    rows = "".join(f'1,"{moment.strftime(pattern)}"\n' for moment in MOMENTS)
    assert read_times(save("n,when\n" + rows)) == TIMES


@pytest.mark.parametrize("per_second", [1, 10**3, 10**6, 10**9])
def test_epoch_units_are_told_by_their_size(save, per_second):
    rows = "".join(f"0.2,{int(time) * per_second}\n" for time in TIMES)
    assert read_times(save("response_time,sent_at\n" + rows)) == pytest.approx(TIMES, abs=1e-3)


@pytest.mark.parametrize(
    "text",
    [
        CLEAN.replace(",", ";"),
        CLEAN.replace(",", "\t").replace("\n", "\r"),
        "Requests in March\n\n" + CLEAN + ",\n,\n",
        "sep=,\n" + CLEAN + "Total,\n",
        CLEAN.replace("created\n", "created\n(n),(UTC)\n"),
        "2026-03-14 19:00:00+05:30\n2026-03-01 09:00:05\n",
        "date,time\n2026-03-01,09:00:05\n2026-03-14,1:30 PM\n",
    ],
)
def test_layouts_give_the_same_times(save, text):
    assert read_times(save(text)) == TIMES


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-32", "cp1252"])
def test_encodings_give_the_same_times(save, encoding):
    assert read_times(save(CLEAN.replace("tokens", "größe"), encoding)) == TIMES


def test_one_column_of_seconds_with_decimal_commas(save):
    assert read_times(save("time\n0,5\n1,25\n")) == [0.5, 1.25]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("time\n01/02/2026 09:00\n02/02/2026 09:00\n", "line 3.*day or its month first"),
        ("time\n46082.375\n46082.5\n", "seconds or a spreadsheet's days"),
        ("start,end\n2026-03-01,2026-03-02\n", "several columns hold times .'start', 'end'."),
        ("tokens,response_time\n10,0.3\n", "no column holds times"),
        ("time\n2026-03-01\n2026-02-30\n2026-03-02\n", "line 3, column 'time': '2026-02-30'"),
        ('time,note\n2026-03-01,"open\n2026-03-02,b\n', "line 2: a quotation mark is never closed"),
        ("time\n", "no rows"),
        ("", "is empty"),
    ],
)
def test_what_is_unclear_is_named(save, text, message):
    with pytest.raises(ConfigError, match=message):
        read_times(save(text))


def test_options_settle_what_is_unclear(save):
    assert read_times(save("start,end\n1970-01-02,1970-01-03\n"), "END") == [2 * 86_400]
    assert read_trace(save("time\n25570.5\n"), (), time_format="days")[0] == [1.5 * 86_400]
    assert read_trace(save("time\n01/02/1970\n"), (), time_format="%m/%d/%Y")[0] == [86_400]


def test_types_come_from_a_column(save):
    path = save("time,size\n1,Long\n2,short\n")
    assert read_trace(path, ("short", "long"), type_column="size") == ([1, 2], [1, 0])
    with pytest.raises(ConfigError, match=r"line 2.*'Long' is none of the pool's job types"):
        read_trace(path, ("short",), type_column="size")
