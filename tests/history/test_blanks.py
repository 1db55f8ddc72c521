"""An empty cell is a lost sensor in one history, and "no change" in another."""

import random
from datetime import timedelta

import numpy as np
import pytest

from npshmon.engine.readings import Quality
from npshmon.history.options import Blanks
from tests.history.samples import START, assert_same, clean, iso, long, on_change, read, text, write_station

FORMS = {"wide": text, "long": lambda rows: text(long(rows), ["time", "tag", "value"])}
pytestmark = pytest.mark.parametrize("write", FORMS.values(), ids=FORMS)


def noisy(count=400, places=6):
    """A level and a flow that hardly ever repeat, with the pump stopped for the last quarter."""
    noise, rows = random.Random(2), clean(count)
    for n, row in enumerate(rows):
        row[4] = int(n < 0.75 * count)
        row[1], row[3] = round(noise.gauss(4, 0.02), places), row[4] * round(noise.gauss(900, 5), places)
    return rows


def without(rows, column, places):
    return [
        [None if c == column and n in places else cell for c, cell in enumerate(row)]
        for n, row in enumerate(rows)
    ]


def with_empty_values(rows):
    return [["" if cell is None else cell for cell in row] for row in rows]


def with_a_reading(rows, sparse):
    return [
        row for row, cells in zip(rows, sparse, strict=True) if any(cell is not None for cell in cells[1:])
    ]


@pytest.mark.parametrize("rows", [clean(400), noisy(), noisy(places=2)], ids=["steps", "precise", "rounded"])
@pytest.mark.parametrize(
    "places", [[0], [7], range(100, 200), range(150, 400), range(3, 400), range(5, 400, 10)]
)
def test_a_blank_in_a_dense_column_is_missing(tmp_path, write, rows, places):
    rows = without(rows, 1, places)
    got = read(tmp_path, write(rows))
    assert_same(got, rows)
    assert "no value of well.level" in got.notes


@pytest.mark.parametrize("count", [2, 3, 5])
def test_a_blank_in_a_very_short_history_is_missing(tmp_path, write, count):
    rows = without(clean(count), 1, [1])
    assert_same(read(tmp_path, write(rows if write is text else with_empty_values(rows))), rows)


@pytest.mark.parametrize("rows", [clean(400), noisy(), noisy(places=2)], ids=["steps", "precise", "rounded"])
@pytest.mark.parametrize("columns", [(1, 2, 3, 4), (2, 4), (2,), (4,), (2, 3, 4)])
def test_tags_logged_on_change_read_as_the_clean_file(tmp_path, write, rows, columns):
    sparse = on_change(rows, columns)
    got = read(tmp_path, write(sparse))
    assert_same(got, rows if write is text else with_a_reading(rows, sparse))
    assert "logged on change" in got.notes
    assert not got.age.any()


def test_a_noisy_sensor_that_dies_among_tags_logged_on_change_is_missing(tmp_path, write):
    rows = without(noisy(), 1, range(150, 400))
    sparse = on_change(rows)
    assert_same(read(tmp_path, write(sparse)), rows if write is text else with_a_reading(rows, sparse))


def test_a_slower_tag_holds_between_its_readings_but_not_after_its_last(tmp_path, write):
    rows = clean(400)
    got = read(tmp_path, write(without(rows, 2, [n for n in range(400) if n % 10 or n > 200])))
    assert got.values[:210, 1].tolist() == [row[2] for row in rows[:210]]
    assert (got.quality[230:, 1] == Quality.MISSING).all()


def test_a_bad_reading_ends_a_hold(tmp_path, write):
    rows = clean(400)
    for row in rows[100:300]:
        row[2] = "I/O Timeout"
    assert_same(read(tmp_path, write(on_change(rows, (2,)))), rows)


def test_with_a_max_age_the_engine_is_given_true_ages(tmp_path, write):
    content = write(without(clean(), 1, [n for n in range(60) if n not in (0, 25)]))
    got = read(tmp_path, content, station=write_station(tmp_path, level_keys=', max_age = "2 min"'))
    assert got.age[:, 0].tolist() == [*range(0, 250, 10), *range(0, 350, 10)]
    assert "stale after its max_age of 2 min" in got.notes


def test_either_reading_can_be_forced(tmp_path, write):
    rows = clean(400)
    sparse = on_change(rows, (2,))
    assert_same(read(tmp_path, write(sparse), blanks=Blanks.MISSING), sparse)
    assert_same(read(tmp_path, write(without(rows, 2, range(100, 400))), blanks=Blanks.HOLD), rows)


@pytest.mark.parametrize("heartbeat", [[None, None, None], [15.0, 900.0, 1]])
def test_the_engine_gets_rows_while_nothing_changes(tmp_path, write, heartbeat):
    levels = {0: 4.0, 10: 1.0, 70: 4.1, 72: 4.2, 90: 4.3, 95: 4.4, 130: 4.5}
    others = {0: [15.0, 900.0, 1], 130: heartbeat}
    minutes = {n: [level, *others.get(n, [None] * 3)] for n, level in levels.items()}
    got = read(tmp_path, write([[START + timedelta(minutes=n), *cells] for n, cells in minutes.items()]))
    assert got.values.tolist() == [[level, 15.0, 900.0, 1.0] for level in levels.values()]
    assert np.diff(got.every_time).max() <= 60


def test_an_outage_of_the_logger_stays_a_gap(tmp_path, write):
    rows = noisy()
    rows = rows[:100] + rows[250:]
    got = read(tmp_path, write(on_change(rows, (4,))))
    assert_same(got, rows)
    assert len(got.every_time) == len(rows)
    assert "1 gap had no rows at all" in got.notes


def test_rare_changes_keep_their_own_times(tmp_path, write):
    rows = [[row[0], 3.0 - (n >= 30), 15.5 + (n >= 32), 200.0, 1] for n, row in enumerate(clean(step=60))]
    written = write(on_change(rows))
    assert_same(read(tmp_path, written), [row for row in rows if iso(row[0]) in written])
