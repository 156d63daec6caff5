"""`mspire db prune`: drops for good what was removed or superseded, and gives the space back."""

from collections.abc import Callable, Sequence
from datetime import timedelta
from itertools import pairwise

from mspire_py.model.errors import MspireError
from mspire_py.model.wording import counted, listed
from mspire_py.services.provenance.messages import log
from mspire_py.store import analyses, catalog, current, history, holds, removal, removed_rows, restoring
from mspire_py.store.engine import Connection, Store
from mspire_py.store.user_and_time import as_text, now

_MOST_DAYS = 100_000


def prune(
    store: Store, experiments: Sequence[str], days: float = 30, confirm: Callable[[str], bool] | None = None
) -> bool:
    """`confirm` is given a sentence on what would go. Returns False if it says no."""
    if not 0 <= days <= _MOST_DAYS:
        raise MspireError("--older-than takes a number of days, from 0.")
    before = as_text(now() - timedelta(days=days)) or ""
    with store.reading() as connection:
        removals, superseded = found = _prunable(connection, experiments, before)
    toll = f"{counted(len(removals), 'removal')} and {counted(len(superseded), 'old analysis', 'old analyses')}"
    toll += f": {listed([*removals.values(), *(f'analysis {each}' for each in sorted(superseded))], 12)}"
    if not any(found):
        log.info(f"nothing was removed or superseded {days:g} days ago or more")
    elif confirm and not confirm(f"Pruning deletes for good {toll}."):
        return False
    else:
        with store.writing() as connection:
            ids = {each.id for each in catalog.find_experiments(connection)}
            holds.take_turn(connection, ids - holds.locked_by_others(connection, ids).keys())
            if _prunable(connection, experiments, before) != found:
                raise MspireError("the store changed meanwhile, so nothing was pruned. Try again.")
            removed_rows.discard(connection, list(removals))
            removal.delete(connection, removal.Removal(analyses=superseded))
            history.record(connection, "prune", (), toll)
        log.info(f"pruned {toll}")
    store.give_space_back()
    return True


def _prunable(connection: Connection, names: Sequence[str], before: str) -> tuple[dict[int, str], set[int]]:
    """Removals; and analyses that are not current, and that nothing rests on which stays. Others' locks hold."""
    every, records = catalog.find_experiments(connection), restoring.removals_of(connection)
    catalog.find_experiments(connection, sorted(set(names) - {each.experiment for each in records}))
    locked = holds.locked_by_others(connection, [each.id for each in every])
    removals = {
        each.id: f"the {each.kind} {each.name}"
        for each in records
        if (as_text(each.removed_at) or "") <= before
        and each.experiment_id not in locked
        and (not names or (each.present_name or each.experiment) in names)
    }
    free = {each.name for each in every if each.id not in locked and (not names or each.name in names)}
    stored = analyses.analyses_of(connection, [each.id for each in every])
    made, staying = {each.id: each.created_at for each in stored}, set[int]()
    for held in current.holders(connection, [each.id for each in every]).values():
        # One was superseded when the next was made.
        staying |= {held[-1], *(each for each, later in pairwise(held) if made[later] > before)}
    for each in reversed(stored):
        if each.id in staying or each.created_at > before or not free.issuperset(each.experiments):
            staying |= {each.id, *(parent.id for parent in each.parents)}
    return removals, made.keys() - staying
