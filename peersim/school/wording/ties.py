"""What the lists do to earlier friendships, and what a model would make of them."""

from peersim.assign.gains.friendships import NOTABLE_LOSS, WHOSE, count_friendships
from peersim.files.problems import option
from peersim.school.plan import Placement
from peersim.school.wording.forecast import Sentences
from peersim.school.year_group import YearGroup


def about_ties(year: YearGroup, placement: Placement) -> Sentences:
    if not len(year.peers.friendships):
        return Sentences(())
    found = count_friendships(year.peers.friendships, placement.labels[None], year.prior)
    count = {name: values[0] for name, values in found.items()}
    named, kept = count["friendships"], count["friendships_kept"]
    random = count["friendships_kept_at_random"] / named
    finding = (
        f"The lists keep {kept:,} of the {named:,} friendships that pupils named "
        f"({kept / named:.0%}); random classes keep {random:.0%}."
    )
    if lowest := count["lowest_quarter_friendships"]:
        kept = count["lowest_quarter_friendships_kept"]
        finding += (
            f" The lowest quarter by prior keep {kept:,} of {lowest:,} ({kept / lowest:.0%})."
        )
    parted = [
        whose
        for name, whose in WHOSE.items()
        if count[f"{name}_kept"] < NOTABLE_LOSS * count[f"{name}_kept_at_random"]
    ]
    warnings = (_parted(year, parted[0]),) if parted and year.model else ()
    return Sentences((finding,), warnings, () if year.model else _without_model(year))


def _parted(year: YearGroup, whose: str) -> str:
    wishes = f" To put friends before gain, give them with {option('friends', 'FILE')}."
    return (
        f"These lists keep fewer of the friendships named by {whose} than random classes would. "
        f"Parting pupils from weaker friends counts as a gain.{'' if year.rules.wish else wishes}"
    )


def _without_model(year: YearGroup) -> tuple[str, ...]:
    if year.missing_model:
        return ()
    if year.previous_ties is not None:
        why = "no gain is sought" if year.unused_model else "there is no friendship model"
        return (f"The previous ties were only counted, since {why}.",)
    if year.unused_model:
        return ()
    return (
        "The friends count as wishes, which needs no model. A friendship model would add a "
        "prediction of who will be friends in the new classes, and choose, among lists that meet "
        "as many wishes, those with the highest predicted achievement. That gain is small and "
        "uncertain, and a model must first be trained on a study of many classes.",
    )
