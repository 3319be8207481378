import itertools

import pytest

from myospike.recordings import threads


def test_results_keep_their_order_and_an_error_reaches_the_caller():
    assert [*threads.ahead(abs, range(0, -50, -1))] == [*range(50)]
    with pytest.raises(ZeroDivisionError):
        list(threads.ahead(lambda x: 1 / x, [3, 2, 1, 0, -1]))


def test_only_a_few_items_are_held_at_a_time():
    items = itertools.count()
    assert next(threads.ahead(abs, items)) == 0
    assert 2 <= next(items) <= 5
