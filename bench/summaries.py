"""The figures that follow from recorded runs."""

from statistics import geometric_mean

from trainers import Record


def table_totals(tables: dict[str, Record]) -> Record:
    """For each trainer, geometric means of its errors and times over LightGBM's."""

    def over(name: str, peer: str) -> Record:
        return {
            what: geometric_mean(row[name][what] / row[peer][what] for row in tables.values())
            for what in ("error", "seconds")
        }

    return {
        name: {
            "over_lightgbm": over(name, "lightgbm"),
            "over_stopped": over(name, "lightgbm, stopped"),
        }
        for name in next(iter(tables.values()))
    }
