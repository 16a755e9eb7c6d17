import numpy as np
import pytest

from tests.policy.world import World, pool


@pytest.mark.parametrize(("are_alike", "is_known"), [(True, True), (False, False)])
def test_a_new_type_goes_straight_to_the_best_server_only_where_types_are_alike(are_alike, is_known):
    draw = np.random.default_rng(0)
    alike = np.linspace(0.3, 0.8, 6) + draw.normal(0, 0.02, (31, 6))
    world = World(pool(31, 6), alike if are_alike else draw.uniform(0.1, 0.9, (31, 6)))
    world.run(300, [1] * 30 + [0])
    first = world.play([[0] * 30 + [1]] * 30)[:, 30, :6].sum(axis=0)
    assert (world.policy.state.pool["unlikeness"] < 0.2) == is_known
    assert first[4:].sum() == 30 if is_known else np.count_nonzero(first) > 2
