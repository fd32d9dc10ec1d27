"""Acts on the rankings: in silence, with a warning, or by asking. Advice is an option to paste."""

from collections.abc import Callable, Collection, Sequence

from hdfs_tools.inputs import own_results
from hdfs_tools.inputs.choosing import names, scoring, shapes, weight
from hdfs_tools.inputs.choosing.ends import ChosenEnds, Ends
from hdfs_tools.inputs.choosing.scoring import Scored
from hdfs_tools.inputs.choosing.values import ColumnSample
from hdfs_tools.inputs.glimpse import Glimpse
from hdfs_tools.inputs.options import ReadOptions, Want, find, is_position
from hdfs_tools.inputs.road_columns import column_and_codes, reverse_of
from hdfs_tools.inputs.two_sides import are_two_sides


def on_edges(
    table: Glimpse, options: ReadOptions, given: list[list[int]] | None, guess: bool
) -> tuple[list[list[int]], dict[str, str]]:
    """The columns of the source, the target, and any weight and reverse cost; and what to say of them."""
    said, weighted = {"weight": ""}, options.want == "weighted"

    def weights(items: Sequence[Sequence[int]]) -> list[Scored[int | None]]:
        ids = [*(place for parts in items for place in parts), *_one_way(table, options)]
        return weight.rank(table, ids, options.min_weight is not None, guess and not options.columns)

    def option(*items: Sequence[int]) -> str:
        """With the weight that would be taken, since `--columns S,T` turns the guess off."""
        place = weights(items)[0].candidate if weighted else None
        return table.option(*items, *([] if place is None else [[place]]))

    if given:
        chosen = advised = given
    else:
        chosen, advised, said["direction"] = _ends(table, options, option)
    if options.split is None and len(chosen[0]) == 1:
        shapes.offer_split(table, [*chosen[0], *chosen[1]])
    if not weighted:
        if len(chosen) > 2 and options.want == "edges":
            table.warn(f"the weight {table.called(*chosen[2])} has no effect, as this command reads none")
        return chosen[:2], said
    if len(chosen) == 2 and (place := _weight(table, weights(advised), advised)) is not None:
        chosen = [*chosen, [place]]
        if not names.is_measure(table.name(place)):
            said["weight"] = ", the third of three" if len(table.columns) == 3 else ", the only measure"
    if len(chosen) == 3 and (back := reverse_of(table, [*chosen[0], *chosen[1]], chosen[2][0])) is not None:
        chosen.append([back])
    return chosen, said


def _ends(
    table: Glimpse, options: ReadOptions, option: Callable[..., str]
) -> tuple[list[list[int]], list[list[int]], str]:
    """The source and the target; the same as advice should give them; and any doubt of their direction."""
    shapes.refuse_others(table)
    found = ChosenEnds(table, [*_reserved(table, options.time_column), *_one_way(table, options)])

    def items(places: Ends, doubtful_sets: bool = False) -> list[list[int]]:
        ends = found.directed(places)
        sets, surely = found.sets(ends) or (None, False)
        return [
            [*parts]
            for parts in zip(*([sets] if sets and (surely or doubtful_sets) else []), ends, strict=True)
        ]

    best, *others = found.ranking
    source, target = found.directed(best.candidate)
    taken, nested = items(best.candidate), items(best.candidate, True)
    offers = [option(*items(each.candidate)) for each in found.ranking]
    why = f", since {scoring.reasons(best, others[0])}" if others else ""
    if found.is_close:
        raise table.ask(
            "cannot tell which columns are the source and the target.",
            *dict.fromkeys([option(*nested), *offers]),
        )
    if len(taken[0]) > 1:
        table.warn(
            f"an id of {table.called(source, target)} is unique only within "
            f"{table.called(taken[0][0], taken[1][0])}, so ids have "
            f"both parts; {offers[0]} confirms that, and "
            f"{' or '.join([option([source], [target]), *offers[1:2]])} takes others"
        )
        return taken, taken, ""
    if not found.is_sure:
        table.warn(
            f"columns {table.called(source, target)} were taken for the ends{why}; {offers[0]} confirms that"
            + (f", and {' or '.join(offers[1:])} takes others" if others else "")
        )
    if nested != taken:
        table.warn(
            f"if an id is unique only within {table.called(nested[0][0], nested[1][0])}, give "
            f"{option(*nested)}"
        )
    if options.bipartite is None and are_two_sides(table, source, target):
        table.warn(
            f"{table.called(source, target)} look like two kinds of thing, but equal ids in them are one "
            "vertex; --bipartite keeps them apart, and --no-bipartite confirms that they are one"
        )
    doubt = (
        f"{table.file}: edges lead from {table.called(source)} to {table.called(target)}, as the columns are "
        f"ordered and not as they are named; {option([source], [target])} confirms that, and "
        f"{option([target], [source])} turns them round"
    )
    return [[source], [target]], nested, doubt * found.against_names(best.candidate)


def _weight(table: Glimpse, ranking: list[Scored[int | None]], ends: list[list[int]]) -> int | None:
    """A table can be read without a weight, so only a tie between two columns is a reason to ask."""
    best, margin = ranking[0], scoring.margin(ranking)
    near = [each.candidate for each in ranking[:4] if best.score - each.score < scoring.FAR_AHEAD]
    columns = [place for place in near if place is not None]
    offers = [table.option(*ends, [place]) for place in columns]
    if margin < scoring.AHEAD and None not in near[:2]:
        raise table.ask(f"any of {table.called(*columns)} could be the weight.", *offers)
    if best.candidate is None and columns:
        table.warn(
            f"no column was taken for a weight, so every edge costs 1; {' or '.join(offers)} takes one"
        )
    elif best.candidate is None:
        others = (each.candidate for each in ranking[1:] if each.candidate is not None)
        if (place := next((each for each in others if _has_units(table, each)), None)) is not None:
            table.warn(
                f"column {table.called(place)} is not plain numbers, so every edge costs 1; "
                f"{table.option(*ends)} confirms that"
            )
    elif margin < scoring.FAR_AHEAD:
        other = f"{offers[1]} takes another" if near[1] is not None else f"{table.option(*ends)} reads none"
        doubts = "".join(f", although {words}" for words, points in best.points.items() if points < -1)
        taken = f"column {table.called(columns[0])} was taken for the weight{doubts}"
        table.warn(f"{taken}; {offers[0]} confirms that, and {other}")
    return best.candidate


def _has_units(table: Glimpse, place: int) -> bool:
    """As $5.50 and 40% have, or a duration of 0:12."""
    written = table.columns[place].shape or ""
    return (
        "9" in written
        and (names.is_measure(table.name(place)) or bool({*written} & {*"$€£¥%"}))
        and not table.columns[place].is_numeric
    )


def _reserved(table: Glimpse, column: str | None) -> list[int]:
    place = None if column is None else int(column) - 1 if is_position(column) else find(column, table.names)
    return [] if place is None else [place]


def _one_way(table: Glimpse, options: ReadOptions) -> list[int]:
    return _reserved(table, options.one_way and column_and_codes(table, options.one_way)[0])


def on_vertices(table: Glimpse, want: Want, known: Collection[str]) -> int:
    """The column of a list that holds the ids."""

    def familiar(column: ColumnSample) -> bool:
        return any(value in known for value in column.present) if known else column.kind == "integer"

    # pandas and R write their index without a name.
    named = [place for place in range(len(table.columns)) if table.name(place)] or [0]
    if own_results.is_as_written(table.names):
        named = [0]
    for place in named:
        if table.name(place) == "vertex" and (table.columns[place].kind != "integer") == bool(known):
            named = [place]
    fitting = [
        place
        for place in named
        if familiar(table.columns[place]) and (place == named[0] or not names.is_measure(table.name(place)))
    ]
    for_ids = [place for place in named if {"id", "vertex", "node"} & {*names.words(table.name(place))[-1:]}]
    likely = [place for place in fitting if place == named[0] or place in for_ids] or fitting * bool(known)
    place = (likely or [place for place in for_ids if known] or named)[0]
    plain = [each for each in fitting or named if {"vertex", "node"} & {*names.words(table.name(each))}]
    if want in ("ids", "sources"):
        place = (plain or [place])[0]
    # Only some of the graph's ids are known, so the first column may hold others.
    passed_over = place not in (named[0], *for_ids) and table.columns[named[0]].kind != "integer"
    if passed_over or (want in ("ids", "sources") and len(plain or fitting) > 1):
        table.warn(
            f"column {table.called(place)} was taken for the vertices; to take another, name it vertex"
        )
    others = [each for each in range(place + 1, len(table.columns)) if table.columns[each].present]
    if want == "sources" and others:
        table.warn(
            f"column {table.called(others[0])} is not used, so all of --sources count the same; "
            "give it only the column of vertices to confirm that. `graphmr pagerank` takes weights from it"
        )
    return place
