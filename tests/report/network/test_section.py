import io

import numpy as np
import pytest

from peersim.network import NetworkOptions, evaluate, split_classes, train
from peersim.report.network.section import network_section
from peersim.report.sections import Chart
from tests.network.builders import district, one_class, quick_model, with_columns


def named(section):
    return {block.name: block for block in section.blocks if hasattr(block, "name")}


@pytest.fixture(scope="module")
def described():
    training, test = split_classes(district(), NetworkOptions(), 0)
    fit = train(training, NetworkOptions(epochs=8))
    evaluation = evaluate(fit.model, test, rounds=20)
    section = network_section(
        fit.model,
        district(),
        train=training,
        test=test,
        evaluation=evaluation,
        history=fit.history,
        rivals=[quick_model()],
    )
    return section, evaluation


def test_every_figure_can_be_drawn(described):
    charts = [block for block in described[0].blocks if isinstance(block, Chart)]
    for chart in charts:
        chart.figure.savefig(io.BytesIO(), format="png", dpi=30)
    assert [chart.name for chart in charts] == [
        "friendship_heat_maps",
        "friendship_other_weights",
        "prediction_error",
        "answer_lines",
        "training_loss",
    ]


def test_the_heat_map_is_ordered_by_sex(described):
    axes = named(described[0])["friendship_heat_maps"].figure.axes[2]
    true, girls = axes.images[0].get_array(), round(2 * axes.get_xticks()[0] + 1)
    assert (true[:girls, :girls].sum() + true[girls:, girls:].sum()) / len(true) > 0.85


def test_the_tables_and_the_finding_show_the_evaluations_numbers(described):
    section, evaluation = described
    shape = named(section)["network_structure"].tidy.set_index("model")
    others = ["Referee: traits, likelihood", quick_model().label]
    assert list(shape.index[1:]) == [*others, "Uniform friendship", "True network"]
    assert shape["log_loss"].iloc[0] == evaluation.metrics["log_loss"]
    assert shape["log_loss"]["Uniform friendship"] == evaluation.metrics["uniform_log_loss"]
    assert named(section)["network_questions"].cells.iloc[0, [0, -1]].tolist() == ["female", "100%"]
    assert f"{np.exp(evaluation.metrics['advantage']):.2f} times" in section.findings[0]


def test_trait_terms_are_listed_strongest_first_and_missing_values_are_counted():
    cohort = with_columns(
        district(), age=district().students["age"].mask(lambda age: age.index < 7)
    )
    section = network_section(quick_model(epochs=10), cohort)
    assert named(section)["network_coefficients"].cells["Term"][0] == "Gap in female"
    assert '"age": 7 of' in section.blocks[1]


def test_classes_too_small_for_a_choice_are_still_described():
    pupils = district().students[list(quick_model().features)][:2]
    section = network_section(quick_model(), one_class(2, **pupils))
    assert "friendship_heat_maps" in named(section)
