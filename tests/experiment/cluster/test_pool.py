import os
import signal
from contextlib import closing

import pytest

from peersim.errors import InputError, PeersimError
from peersim.experiment.cluster.pool import Pool, map_on_actors

pytestmark = pytest.mark.usefixtures("cluster")


def test_a_dead_actor_costs_only_its_own_item(tmp_path):
    def square(number):
        log = tmp_path / str(number)
        first_attempt = not log.exists()
        with log.open("a") as file:
            file.write("x")
        if number == 3 and first_attempt:
            os._exit(1)
        return number**2

    results = dict(map_on_actors(square, ((number,) for number in range(8))))

    assert results == {number: number**2 for number in range(8)}
    assert [(tmp_path / str(n)).read_text() for n in range(8)] == [*"xxx", "xx", *"xxxx"]


def test_items_are_drawn_only_just_ahead_of_the_actors():
    drawn = []

    def items():
        for number in range(50):
            drawn.append(number)
            yield (number,)

    results = map_on_actors(abs, items(), actors=2)
    next(results)
    results.close()

    assert len(drawn) <= 4


def test_an_item_that_kills_every_actor_ends_the_run_with_advice():
    with pytest.raises(PeersimError, match=r"keep dying.*resume"):
        list(map_on_actors(lambda: os._exit(1), [()]))


def test_an_input_error_on_an_actor_reaches_the_user_as_it_was_written():
    def refuse():
        raise InputError("Class 3 has one pupil.")

    with pytest.raises(InputError) as caught:
        list(map_on_actors(refuse, [()]))

    assert str(caught.value) == "Class 3 has one pupil."


def test_a_pool_keeps_its_actor_from_one_map_to_the_next_and_replaces_it_if_it_died_between():
    with closing(Pool()) as pool:
        [(_, first)], [(_, second)] = (list(pool.map(os.getpid, [()], 1)) for _ in range(2))
        os.kill(first, signal.SIGKILL)
        [(_, third)] = pool.map(os.getpid, [()], 1)

    assert first == second != third
