"""The names that people give to the columns of an edge table."""

import re
from collections.abc import Hashable, Sequence

# The words for the source and the target. These say nothing of a direction, since undirected tables use them too.
_NEUTRAL_END_NAMES = [
    ("source", "target"), ("src", "dst"), ("src", "tgt"), ("src", "trg"), ("src", "dest"), ("from", "to"),
    ("source", "destination"), ("source", "dest"), ("subject", "object"),
]  # fmt: skip
# And these declare arcs.
_ARC_END_NAMES = [
    ("origin", "destination"), ("origin", "dest"), ("orig", "dest"), ("sender", "receiver"), ("sender", "recipient"),
    ("exporter", "importer"), ("caller", "callee"), ("caller", "receiver"), ("citing", "cited"), ("payer", "payee"),
    ("follower", "followee"), ("follower", "followed"), ("follower", "following"), ("lender", "borrower"),
    ("donor", "recipient"), ("departure", "arrival"), ("pickup", "dropoff"),
]  # fmt: skip
_END_NAMES = _NEUTRAL_END_NAMES + _ARC_END_NAMES[:-2]  # a departure is as often a time
_ROLES = [*_NEUTRAL_END_NAMES, *_ARC_END_NAMES, ("start", "end")]  # as words of longer names
_ONE_KIND = [
    {"ego", "alter"}, {"user", "friend"}, {"node", "neighbor"}, {"node", "neighbour"}, {"winner", "loser"},
    {"home", "away"}, {"white", "black"}, {"who", "whom"}, {"pre", "post"}, {"predator", "prey"}, {"bait", "prey"},
    {"left", "right"}, {"init", "term"}, {"employee", "manager"},
]  # fmt: skip
# These also name times, positions or nodes, so they count only where the ends would be anyway.
_LOOSE_END_NAMES = {("u", "v"), ("head", "tail"), ("tail", "head"), ("start", "end"), ("parent", "child")}
_ROW_NUMBER_NAMES = {"", "unnamed0", "index", "id", "edgeid", "edge", "row", "rowid", "rownumber", "no", "nr", "n"}
_RELATION_NAMES = {"relation", "relationship", "rel", "predicate", "interaction", "type", "edgetype", "relationtype"}
_NODE_LABEL_NAMES = {"label", "labels", "name", "title", "nodelabel", "nodename"}
# Two different kinds from these lists make a header, even above ids that are text. A thing groups its actors.
_ACTORS = {
    "user", "customer", "client", "buyer", "shopper", "member", "person", "people", "author", "actor", "student",
    "reader", "reviewer", "listener", "viewer", "player", "voter", "visitor", "investor", "director", "inventor",
    "patient", "gene", "protein", "drug", "compound", "species", "plant", "pollinator", "word", "term", "feature",
    "senator",
}  # fmt: skip
_THINGS = {
    "item", "movie", "film", "product", "book", "isbn", "asin", "song", "track", "artist", "album", "paper", "article",
    "publication", "patent", "tag", "group", "club", "event", "venue", "business", "place", "course", "project", "repo",
    "company", "firm", "board", "committee", "team", "game", "anime", "video", "post", "question", "recipe", "basket",
    "order", "session", "transaction", "document", "doc", "disease", "pathway", "complex", "cell", "sample", "site",
    "category", "hyperedge", "hashtag", "bill", "invoice",
}  # fmt: skip
_BOOKKEEPING = {"id", "ids", "uid", "suid", "uuid", "key", "index", "idx", "year", "date", "timestamp", "datetime"}
_ID_WORDS = _BOOKKEEPING | {"name", "no", "code", "number"}
_PLACES = {"lat", "lng", "lon", "latitude", "longitude"}
_CLASSES = {
    "group", "cluster", "community", "class", "category", "type", "layer", "code", "zip", "round", "wave", "line",
    "route", "zone", "mode", "status", "port", "book", "chapter", "page", "episode", "scene", "session", "phase",
    "frame", "snapshot", "quarter", "sequence", "seq", "position", "age",
}  # fmt: skip
_TIMES = {
    "t", "time", "since", "ts", "at", "date", "timestamp", "datetime", "epoch", "year", "season", "month", "week",
    "day", "hour", "step", "period",
}  # fmt: skip
_DURATIONS = {"duration", "seconds", "minutes", "hours", "days", "ms", "sec", "secs", "mins", "latency", "delay"}
_DISTANCES = {"distance", "distances", "dist", "km", "miles", "metres", "meters", "dissimilarity"}
_LENGTHS = {"length", "lengths", "len", "cost", "costs"}  # also of messages and purchases
_LOW_IS_CLOSE = {"rank", "p", "pval", "pvalue", "padj", "qvalue", "fdr", "evalue"}
_OF_ROUTES = {"edge", "link", "road", "path", "route", "segment", "travel", "shape", "m", "ft", "mi"}
NEW_WEIGHT = "new_weight"  # of a result whose own column "weight" was not read
# What a column of directions holds: Gephi's "Type", or the arrows between two ends
ARC_WORDS = ["directed", "->", "-->", "=>", "→"]
EDGE_WORDS = ["undirected", "mutual", "<->", "<=>", "↔", "--", "---", "-", "–", "—"]
RESULT_NAMES = ("count", "score", "curvature", "resistance", "estimate")  # of the third column of our own results

# Neo4j and Neptune put a column's type or role after a colon: "weight:Double", ":START_ID(User)".
_TYPE = re.compile(r"(?i):(int|long|float|double|bool(ean)?|byte|short|char|string|date(time)?)(\[\])?(\(\w+\))?$")
_NEO4J_END = re.compile(r"(?i)[^:]*:(START|END)_ID(?:\((.*)\))?")
MOST_NAMES = 1000  # that are searched for the ends; a wider table is a matrix


def plain(name: Hashable) -> str:
    """A name in lower case, without spaces, punctuation and a declared type."""
    return re.sub(r"[\W_]", "", _untyped(name).lower())


def named_ends(names: Sequence[Hashable]) -> tuple[int, int] | None:
    """The positions of columns that are plainly called source and target, or the like."""
    names = list(names[:MOST_NAMES])
    roles = [end[1].upper() if (end := _NEO4J_END.fullmatch(str(name))) else name for name in names]
    if "START" in roles and "END" in roles and "START" not in names:
        return roles.index("START"), roles.index("END")
    if "_start" in names and "_end" in names:  # Neo4j's export
        return names.index("_start"), names.index("_end")
    plain_names = list(map(plain, names))
    if plain_names[:3] == ["h", "r", "t"]:  # the head, relation and tail of a knowledge graph
        return 0, 2
    for trim in (r"^$", r"^node|(node)?(id|name)?$"):
        bare = [re.sub(trim, "", name) for name in plain_names]
        for source, target in _END_NAMES:
            if source in bare and target in bare:
                return bare.index(source), bare.index(target)
    return None


def paired_ends(names: Sequence[Hashable]) -> tuple[int, int] | None:
    """The positions of the first columns with twin names, such as protein1 and protein2, or u and v."""
    bare = [plain(name) for name in names[:MOST_NAMES]]
    for first, name in enumerate(bare):
        if not is_weight_name(name[:-1]) and re.fullmatch(r".*[a-z].*[12ab]|[a-z][12]|[uv]", name):
            twin = name[:-1] + dict(zip("12abuv", "21bavu"))[name[-1]]
            if twin in bare[first + 1 :]:
                return first, bare.index(twin, first + 1)
    return (0, 1) if tuple(bare[:2]) in _LOOSE_END_NAMES else None


def direction_of(first: Hashable, second: Hashable) -> tuple[bool, bool] | None:
    """For two names that differ only in their roles: whether the target is first, and whether they declare arcs."""
    if all(_NEO4J_END.fullmatch(str(name)) for name in (first, second)) or (first, second) == ("_start", "_end"):
        return False, True
    a, b = set(_words(first)), set(_words(second))
    roles = tuple("".join(words) for words in (a - b, b - a))
    if roles in _ROLES or roles[::-1] in _ROLES:
        return roles not in _ROLES, roles in _ARC_END_NAMES or roles[::-1] in _ARC_END_NAMES
    return None


def weight_rank(name: Hashable) -> int | None:
    """How surely `name` is that of a weight, from 0 for "weight" itself, or None."""
    words = re.sub(r"\s+", "_", _untyped(name).strip().lower())
    patterns = f"weight|{NEW_WEIGHT}", r".*_weight|weights", "combined_score", "value", "score", "count", r".*_score"
    return next((rank for rank, pattern in enumerate(patterns) if re.fullmatch(pattern, words)), None)


def is_weight_name(name: Hashable) -> bool:
    return weight_rank(name) is not None


def is_row_number_name(name: Hashable) -> bool:
    return plain(name) in _ROW_NUMBER_NAMES


def is_blank_name(name: Hashable) -> bool:
    """Whether this is what pandas or R put above a saved index."""
    return str(name).strip() in ("", "Unnamed: 0", "__index_level_0__")


def names_edge_columns(names: Sequence[Hashable]) -> bool:
    """Whether a header is that of a table of edges, and so holds no labels of a matrix."""
    names = [name for name in names[:MOST_NAMES] if not is_blank_name(name)]
    has_twins = len(names) <= 3 and paired_ends(names) is not None and not are_one_series(names)
    return bool(named_ends(names) or has_twins or are_two_kinds(names[:2]) or any(map(is_weight_name, names)))


def is_relation_name(name: Hashable) -> bool:
    return plain(name) in _RELATION_NAMES


def is_end_name(name: Hashable) -> bool:
    return plain(name) in ("source", "target", "src", "dst", "from", "to")


def is_bookkeeping_name(name: Hashable) -> bool:
    """Whether a name ends in a word for which or when, and not for how much."""
    words = _words(name)
    return is_id_name(name) or ("per" not in words and not (_BOOKKEEPING | _CLASSES).isdisjoint(words[-1:]))


def is_id_name(name: Hashable) -> bool:
    """As user_id and pmid are, but not paid or bid."""
    return any(word.endswith("id") and not word.endswith(("aid", "bid")) for word in _words(name)[-1:])


def is_time_name(name: Hashable) -> bool:
    """Whether a column says when."""
    words = _words(name)
    return bool(words) and words[-1] in _TIMES and words != ["at"] and "per" not in words and not is_duration_name(name)


def is_duration_name(name: Hashable) -> bool:
    """Whether a column says how long, which may be the strength of a tie or the length of a trip."""
    words = _words(name)
    return not _DURATIONS.isdisjoint(words) or (
        "time" in words and not {*_OF_ROUTES, "trip", "flight"}.isdisjoint(words)
    )


def describes_a_node(name: Hashable, names: Sequence[Hashable]) -> bool:
    """Whether a column is a coordinate, or one of a pair such as source_age and target_age."""
    return not _PLACES.isdisjoint(_words(name)) or any(direction_of(name, other) for other in names[:MOST_NAMES])


def is_sign_name(name: Hashable) -> bool:
    return plain(name) in ("sign", "signs", "polarity")


def is_label_name(name: Hashable) -> bool:
    """Whether a column may say which pairs are edges."""
    return plain(name) in ("label", "labels", "y", "edgelabel")


def is_flag_name(name: Hashable) -> bool:
    """Whether a column answers a question, which may or may not be whether the row is an edge."""
    return _words(name)[:1] in (["is"], ["has"]) or "flag" in _words(name)


def is_header_word(name: Hashable) -> bool:
    """Whether this is a word that heads columns of ids, and is hardly ever one."""
    others = "character", "account", "city", "country", "supplier", "department"
    return plain(name) == "name" or _kind(name) in {*_ACTORS, *_THINGS, *set().union(*_ONE_KIND), *others}


def is_ignored_name(name: Hashable) -> bool:
    """Neo4j's mark."""
    return str(name).upper().endswith(":IGNORE")


def is_distance_name(name: Hashable) -> bool:
    """Whether a column surely holds lengths."""
    words = set(_words(name))
    is_length = not _LENGTHS.isdisjoint(words) and words <= _LENGTHS | _OF_ROUTES
    return (is_length or not _DISTANCES.isdisjoint(words)) and not is_weight_name(name)


def may_be_distance_name(name: Hashable) -> bool:
    """Whether a column may hold either lengths or weights, as "total_cost" and "rank" may."""
    return (not (_LENGTHS | _LOW_IS_CLOSE).isdisjoint(_words(name)) or is_duration_name(name)) and not is_weight_name(
        name
    )


def names_node_table(names: Sequence[Hashable]) -> bool:
    """Whether a header is that of a table of nodes, as Gephi, Neo4j and Neptune keep beside that of the edges."""
    if len(names) < 2:
        return False
    has_id_role = any(re.fullmatch(r"(?i)[^:]*:ID(\(.*\))?", str(name)) for name in names[:MOST_NAMES])
    return has_id_role or (plain(names[0]) in ("id", "nodeid", "node") and plain(names[1]) in _NODE_LABEL_NAMES)


def has_composite_ends(names: Sequence[Hashable]) -> bool:
    """Whether a Neo4j header makes an id of several columns."""
    return sum(_NEO4J_END.fullmatch(str(name)) is not None for name in names[:MOST_NAMES]) > 2


def name_two_things(names: Sequence[Hashable]) -> bool:
    """Whether two names say more than which end each is, as "source" and "target", twins or single letters do."""
    is_named = all(len(plain(name)) > 1 and not plain(name).isdecimal() for name in names)
    return is_named and not (
        named_ends(names) or paired_ends(names) or paired_ends(names[::-1]) or are_one_kind(*names)
    )


def are_roles(first: Hashable, second: Hashable) -> bool:
    """Whether two names give the two roles of a tie, as home_team and away_team do."""
    roles = set(_telling_words(first)) ^ set(_telling_words(second))
    return roles in _ONE_KIND or roles in map(set, _LOOSE_END_NAMES) or bool(direction_of(first, second))


def are_one_kind(first: Hashable, second: Hashable) -> bool:
    """Whether two names are those of one kind of node, as roles are, or paper and cited_paper."""
    a, b = _telling_words(first), _telling_words(second)
    has_one_noun = bool(a and b) and (a[-1] == b[-1] or (len(a) == len(b) > 1 and len(set(a) ^ set(b)) == 2))
    return has_one_noun or are_roles(first, second)


def declares_id_spaces(source: Hashable, target: Hashable) -> bool:
    """Whether a Neo4j header puts the two ends in different id spaces."""
    spaces = [end[2] for name in (source, target) if (end := _NEO4J_END.fullmatch(str(name)))]
    return len(set(spaces)) == 2


def are_two_kinds(names: Sequence[Hashable]) -> bool:
    """Whether two columns name different kinds of node, as user and item do."""
    kinds = set(map(_kind, names))
    return len(names) == len(kinds) == 2 and kinds <= _ACTORS | _THINGS


def is_group_name(name: Hashable) -> bool:
    """Whether a column names things that group others, as a paper does its authors."""
    return _kind(name) in _THINGS


def _kind(name: Hashable) -> str:
    stem = re.sub(r"(id|idx|index|name|key|no)$", "", plain(name))
    return stem if stem in _ACTORS or stem in _THINGS else stem.removesuffix("s")


def are_one_series(names: Sequence[Hashable]) -> bool:
    """As V1, V2 and V3 are, in which V1 and V2 are no twins."""
    return len(names) > 2 and len({plain(name)[:-1] for name in names}) == 1


def _untyped(name: Hashable) -> str:
    return _TYPE.sub("", str(name))


def _telling_words(name: Hashable) -> list[str]:
    return [word for word in _words(name) if word not in _ID_WORDS]


def _words(name: Hashable) -> list[str]:
    """The words of "root_index" or "rootIndex", in lower case."""
    return [word.lower() for word in re.findall(r"[A-Z]?[a-z]+|[A-Z]+(?![a-z])", _untyped(name))]
