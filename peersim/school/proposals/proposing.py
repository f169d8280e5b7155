"""From a file and the answers about it to a proposal."""

from pathlib import Path

from peersim.errors import InputError
from peersim.network import FriendshipModel, load_model
from peersim.school.prediction import digest_of
from peersim.school.proposals.draft import Draft, Proposal
from peersim.school.proposals.requests import with_file
from peersim.school.proposals.roster import with_roster
from peersim.school.proposals.workbook import with_workbook
from peersim.school.record.options import lasting, with_options
from peersim.school.record.reading import identified, year_of
from peersim.school.record.schema import Record
from peersim.school.workbook.hidden import read_record


def propose(
    record: Record, draft: Draft, path: Path | None, model: FriendshipModel | None = None
) -> Proposal:
    """Nothing is raised: a fault of the file is the proposal's `error`.

    Args:
        path: The file, or the folder of a model.
        model: The record's own.
    """
    proposal = Proposal(before=record)
    try:
        if path and draft.role == "model":
            model = load_model(path)
            proposal.options = draft.answered(record.options)
            after = with_options(record, lasting(proposal.options))
            after = after.but(model=(digest_of(model), str(path)))
        elif path and draft.role != "roster":
            after = with_file(proposal, draft, path)
        elif path and (written := read_record(path)):
            after = with_workbook(proposal, draft, path, written)
            if not record.pupils and proposal.year:
                model = proposal.year.given_model
        else:
            after = with_roster(proposal, draft, path)
        if proposal.matching and proposal.matching.unanswered:
            return proposal
        year = year_of(after, model)
        _ = year.rules
    except InputError as error:
        proposal.error = error
        return proposal
    files = after.files | {draft.role: draft.name} if path else after.files
    proposal.after = identified(after.but(files=files), year)
    return proposal
