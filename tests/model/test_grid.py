import random

from streamer.model.encoding.keys import MAIN, Family
from streamer.model.grid import Grid
from streamer.rows import Store


def test_grids_that_share_their_keys_each_act_as_a_table_of_their_own():
    draw, family = random.Random(1), Family(Store(), "category", 0, MAIN, 100)
    keys, columns = [family.key(str(number)) for number in range(6)], [-3, -1, 0, 2, 31, 32, 500]
    grids = [(Grid(), {}) for _ in range(3)]
    for value in range(2000):
        (grid, cells), key, column = draw.choice(grids), draw.choice(keys), draw.choice(columns)
        if value % 20 == 0:
            assert sorted(grid.pop_row(key)) == [cells.pop(at) for at in list(cells) if at[0] is key]
        elif value % 20 == 10:
            assert sorted(grid.pop_column(column)) == [cells.pop(at) for at in list(cells) if at[1] == column]
        elif (key, column) not in cells:
            grid.add(key, column, value)
            cells[key, column] = value
        for grid, cells in grids:
            assert grid.row(key).get(column) == cells.get((key, column))
            assert sorted(grid.column(column)) == [it for at, it in cells.items() if at[1] == column]
            assert (sorted(grid.values()), grid.size) == (list(cells.values()), len(cells))
    assert all(len(key.rows) <= len(grids) for key in keys)
