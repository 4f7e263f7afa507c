import brute
import numpy as np
import pytest

from scr_design.core.errors import InputError
from scr_design.core.model.landscape import Sites
from scr_design.core.model.usage import Usage


def test_usage_keeps_its_table_in_distinct_schedules():
    table = np.array([[1, 0, 1], [0.5, 2, 0], [1, 0, 1]])
    usage = Usage.of(table)
    assert len(usage.schedules) == 2
    assert usage.occasions == 3
    assert usage.table.tolist() == table.tolist()
    assert usage.effort.tolist() == [2, 2.5, 2]
    assert usage.take([1]).table.tolist() == [[0.5, 2, 0]]


@pytest.mark.parametrize(
    ("table", "length"),
    [
        ([[37], [45]], 45),
        ([[1, 0, 1], [0, 0, 1]], 3),
        ([[0.4, 1, 1, 0.6]], 3),
        ([[0.4, 0.6]], 2),
        ([[7, 7], [3, 0]], 14),
        ([[0]], 1),
    ],
)
def test_another_length_scales_each_total(table, length):
    usage = Usage.of(table)
    assert usage.length == length
    assert usage.over(usage.occasions) is usage
    for occasions in {5, 9, length} - {usage.occasions}:
        assert usage.in_units_of_effort().over(occasions).effort == pytest.approx(
            usage.effort * occasions / length
        )


def test_resampling_keeps_the_order_of_time_and_the_length_of_the_whole_survey():
    assert Usage.of([[1, 0], [0, 1]]).over(3).table.tolist() == [[1, 0.5, 0], [0, 0.5, 1]]
    assert Usage.of([[37], [45]]).take([0]).in_units_of_effort().effort == pytest.approx([37])
    assert Usage.of([[2, 2], [1, 0]]).over(3).effort == pytest.approx([6, 1.5])


def test_new_sites_work_throughout_a_survey_of_any_length():
    fixed = Sites(brute.lattice(2, 1, 10), usage=Usage.of([[37], [45]]).in_units_of_effort())
    both = fixed.followed_by(Sites(brute.lattice(100, 100, 10)))
    assert len(both.usage.schedules) == 2
    assert both.take([0, 1, 500]).usage.over(90).effort == pytest.approx([74, 90, 90])
    assert brute.small_landscape().sites_at(fixed.xy, like=fixed).usage is None
    later = Sites(fixed.xy, usage=Usage.of([[1, 0], [0, 1]]))
    assert later.followed_by(later.take([1])).usage.table.tolist() == [[1, 0], [0, 1], [0, 1]]


@pytest.mark.parametrize("table", [[1, 0], [[1, -1]], [[np.nan]], [[]], [[1], [1], [1]]])
def test_bad_usage_is_refused(table):
    with pytest.raises(InputError):
        Sites(brute.lattice(1, 1, 10), usage=Usage.of(table))
