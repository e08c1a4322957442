"""How far a sweep has got."""

from dataclasses import dataclass

from scenarios.model.display import html_table
from sweep.spec.grid import Sweep, contains
from sweep.spec.shards import Shard
from sweep.store.codes import CODE_COLUMNS, codes_of
from sweep.store.folder import Folder, Place
from sweep.store.places import existing_folder


@dataclass(frozen=True)
class Summary:
    """The state of a result folder, counted for the spec that was last run in it.

    Attributes:
        out: The folder's path, or its bucket's URL.
        total: The runs that the spec asks for.
        done: Those of them that are stored and did not fail.
        failed: Those that are stored as failed.
        remaining: Those that are not stored, or that other code made.
        others: Stored runs that this spec does not ask for.
        running: Whether a sweep is writing to the folder now.
        shard: Such as "2/3", if the counts are of that part of the spec.

    Examples:
        >>> summary = sweep.status("results/mine")
        >>> summary.total == summary.done + summary.failed + summary.remaining
        True
    """

    out: Place
    total: int
    done: int
    failed: int
    remaining: int
    others: int
    running: bool
    shard: str | None = None

    def _repr_html_(self) -> str:
        """The counts as an HTML table, for a notebook."""
        facts = {
            "results in": self.out,
            "shard": self.shard,
            **{name: f"{getattr(self, name):,}" for name in ("total", "done", "failed", "remaining")},
            "runs of other specs": f"{self.others:,}" if self.others else None,
        }
        return html_table("Sweep, still running" if self.running else "Sweep", facts)


def status(out: Place | Folder) -> Summary:
    """Count the runs of a result folder. It also works while the sweep runs.

    Args:
        out: A result folder, or a bucket's URL.

    Returns:
        The counts, for the spec that was last run there.

    Raises:
        InputError: `out` is no result folder.

    Examples:
        >>> sweep.status("results/mine").remaining
        0
    """
    folder = existing_folder(out)
    manifest = folder.manifest() or {}
    grids = folder.grids()
    shard = Shard.parse(manifest["shard"]) if "shard" in manifest else None
    return summarise(folder, Sweep([grids[name] for name in manifest["specs"] if name in grids], shard=shard))


def summarise(folder: Folder, sweep: Sweep) -> Summary:
    """Count how many of a sweep's runs the folder has, has as failed, and lacks."""
    running = folder.has_writer
    good, bad = folder.stored_ids()
    total = len(sweep.ids)
    done, failed = (int(contains(sweep.ids, ids).sum()) for ids in (good, bad))
    others = len(good) + len(bad) - done - failed
    shard = str(sweep.shard) if sweep.shard else None
    return Summary(folder.place, total, done, failed, total - done - failed, others, running, shard)


def stored_versions(folder: Folder) -> dict[str, list[str]]:
    """Each `solver_version` among the stored runs, by method. One with a user's function is `method+name`."""
    versions: dict[str, dict[str, None]] = {}
    for part in folder.read_parts("runs", CODE_COLUMNS):
        for code in codes_of(part)[0]:
            versions.setdefault("+".join(code), {})["+".join(code.values())] = None
    return {name: list(versions[name]) for name in sorted(versions)}
