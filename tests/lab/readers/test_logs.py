import pytest
from msgspec.structs import replace

from streamer.errors import ConfigError
from streamer.lab import Columns, read_log

COLUMNS = Columns("size", "team", "score")
CLEAN = "size,team,score,note\nsmall,east,0.5,déjà vu\nbig,west,1,\nsmall,east,0.25,x\n"
REWARDS = {(0, 0): [0.5, 0.25], (1, 1): [1]}


@pytest.fixture
def read(tmp_path, make_pool):
    def read(text, saved_as="utf-8", pool=None, **options):
        path = tmp_path / "log.csv"
        path.write_bytes(text.encode(saved_as))
        return read_log(path, replace(make_pool(), **pool or {}), COLUMNS, **options)

    return read


@pytest.mark.parametrize(
    "text",
    [
        CLEAN.replace(",", ";").replace(".", ","),
        CLEAN.replace("0.5", '"0,5"').replace("0.25", '"0,25"'),
        CLEAN.replace(",", "\t").replace("\n", "\r\n"),
        CLEAN.replace(",", " , ").upper(),
        "Tickets, week 9\n\nExported,2026-03-01\n" + CLEAN.replace("\nbig", "\n\n,,,\nbig"),
        CLEAN.replace("0.25", "2.5E-01").replace(",1,", ",TRUE,"),
        CLEAN.replace("\nbig", "\nsize,team,score,note\nbig"),
        CLEAN.replace("déjà vu", '"two\nlines, ' + "long " * 50_000 + '"'),
    ],
    ids=["semicolons", "quoted commas", "tabs", "capitals", "title", "spellings", "joined", "long cell"],
)
def test_layouts_give_the_same_rewards(read, text):
    log = read(text)
    assert (log.rewards, log.skipped) == (REWARDS, [])


@pytest.mark.parametrize(
    ("name", "encoding"),
    [
        ("Zürich", "utf-8-sig"),
        ("Zürich", "utf-16"),
        ("Zürich", "cp1252"),
        ("Łódź", "cp1250"),
        ("Москва", "cp1251"),
        ("北京", "gbk"),
        ("東京", "cp932"),
        ("서울", "cp949"),
    ],
)
def test_the_configured_names_settle_the_code_page(read, name, encoding):
    text = CLEAN.replace("déjà vu", "").replace("east", name)
    assert read(text, encoding, {"servers": [name, "west"]}).rewards == REWARDS


def test_a_rare_code_page_asks_for_the_option(read):
    text, pool = CLEAN.replace("déjà vu", "").replace("east", "חיפה"), {"servers": ["חיפה", "west"]}
    with pytest.raises(ConfigError, match=r"line 2, column 'team'.*--encoding"):
        read(text, "cp1255", pool)
    assert read(text, "cp1255", pool, encoding="cp1255").rewards == REWARDS


def test_a_mark_that_could_be_either_is_settled_by_its_column_or_by_the_option(read):
    text, pool = "size;team;score\nbig;east;1,234\n", {"reward_range": (5000, 0)}
    with pytest.raises(ConfigError, match=r"line 2.*'1,234'.*--decimal"):
        read(text, pool=pool)
    assert read(text, pool=pool, decimal="point").rewards == {(1, 0): [1234]}
    assert read(text + "big;east;2,5\n", pool=pool).rewards == {(1, 0): [1.234, 2.5]}
    assert read(text + "big;east;2.5\n", pool=pool).rewards == {(1, 0): [1234, 2.5]}


def test_every_skipped_row_is_counted_with_its_reason(read):
    log = read(CLEAN + "huge,east,1\nbig,north,1\nbig,east,n/a\nbig,east,NaN\nbig,east,7\nbig,east,0,5,x\n")
    assert log.rewards == REWARDS
    assert [(group.reason, group.rows, group.first_line) for group in log.skipped] == [
        ("an unknown job type", 1, 5),
        ("an unknown server", 1, 6),
        ("no number for a reward", 2, 7),
        ("a reward outside reward_range", 1, 9),
        ("more cells than the header", 1, 10),
    ]


def test_rewards_are_clamped_where_the_pool_says_so(read):
    assert read("size,team,score\nbig,east,7\n", pool={"out_of_range": "clamp"}).rewards == {(1, 0): [1]}


def test_labels_that_an_export_made_into_floats_still_match(read):
    assert read("size,team,score\nbig,2.0,1\n", pool={"servers": ["1", "2"]}).rewards == {(1, 1): [1]}


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (CLEAN.replace("score", "mark"), "no column is named 'score'; there are 'size', 'team', 'mark'"),
        (CLEAN.replace("note", "score"), "2 columns are named 'score'"),
        ("size,team,score\nbig,north,1\n", "no usable row: 1 with an unknown server .'north'"),
        ("PK\x03\x04", "save it as CSV"),
    ],
)
def test_a_log_that_cannot_be_used_says_why(read, text, message):
    with pytest.raises(ConfigError, match=message):
        read(text)
