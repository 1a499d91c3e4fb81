"""Edge lists as people save them."""

import bz2
import gzip
import io
import lzma

import pytest

import gpucn
from gpucn import InputError, InputWarning
from tests.helpers import either_way, triples

WEIGHTED = [(0, 1, 2.0), (0, 2, 5.0), (1, 2, 3.5)]
CLEAN = "source,target,weight\n0,1,2\n1,2,3.5\n0,2,5\n"


@pytest.mark.parametrize(
    "content",
    [
        CLEAN,
        "0 1 2.0\n1 2 3.5\n0 2 5.0",
        "0\t1\t2\r\n1\t2\t3.5\r\n0\t2\t5\r\n",
        "0|1|2\r1|2|3.5\r0|2|5\r",
        "  0   1\t2 \n\n1 2  3.5\n   \n0\t2 5\n",
        "0 1\t2\n1 2\t3.5\n0 2\t5\n",
        "0 1 2,0\n1 2 3,5\n0 2 5,0\n",
        "0, 1, 2\n1, 2, 3.5\n0 ,2 , 5e0\n",
        "0,1,2,\n1,2,3.5,\n,,,\n0,2,5,\n",
        "% sym weighted\n% 3 3 3\n0 1 2 1200000000\n# a note\n1 2 3.5 1200000001\n0 2 5 1200000002\n",
        "# Nodes: 3\n# ToNodeId\tWeight\tFromNodeId\n1\t2\t0\n2\t3.5\t1\n2\t5\t0\n",
        "#node1\tnode2\thomology\tcombined_score\n0\t1\t0\t2\n1\t2\t0\t3.5\n0\t2\t0\t5\n",
        "Type;Target;Source;Weight\r\nUndirected;1;0;2\r\nUndirected;2;1;3,5\r\nUndirected;2;0;5\r\n",
        '"","x","y","value"\n"1","0","1",2\n"2","1","2",3.5\n"3","0","2",5\n',
        '"from" "to" "weight"\n"1" 0 1 2\n"2" 1 2 3.5\n"3" 0 2 5\n',
        ",a,b,weight\n0,0,1,2\n1,1,2,3.5\n2,0,2,5\n",
        "#,Source,Target,Weight\n1,0,1,2\n2,1,2,3.5\n3,0,2,5\n",
        'source,target,note,weight\n0,1,"two\n# lines, ""quoted""",2\n1,2,,3.5\n0,2,5" disk,5\n',
        "sep=;\nid1;id2;score\n0;1;2\n1;2;3.5\n0;2;5\n",
        "0 1 {'weight': 2}\n1 2 {'color': 'red', 'weight': np.float64(3.5)}\n0 2 {'weight': 5}\n",
        *(CLEAN.encode(codec) for codec in ("utf-8-sig", "utf-16", "utf-16-be", "utf-32")),
        *(pack(CLEAN.encode()) for pack in (lambda data: gzip.compress(data, mtime=0), bz2.compress, lzma.compress)),
    ],
    ids=lambda content: ascii(content)[:40],
)
def test_ordinary_forms_give_the_same_graph(save, content):
    assert triples(gpucn.read(save(content))) == WEIGHTED


@pytest.mark.parametrize(
    ("content", "edges"),
    [
        ("10 20\n20 3000000\n10 3000000\n", [(10, 20), (10, 3000000), (20, 3000000)]),
        ("C# Java\nJava F#\nC# F#\n", [("C#", "F#"), ("C#", "Java"), ("F#", "Java")]),
        ("007 7\n7 8\n", [("007", "7"), ("7", "8")]),
        ("-5 3\n3 18446744073709551616\n", [(-5, 3), (3, 2**64)]),
        ("+1 1\n1 0x1\n2.0 -0\n", [("+1", "1"), ("-0", "2.0"), ("0x1", "1")]),
        ("NA null\nnull nan\n", [("NA", "null"), ("nan", "null")]),
        ("source,target\na,b\nb,c\n", [("a", "b"), ("b", "c")]),
        ("a,b\nb,c\n", [("a", "b"), ("b", "c")]),
        ("u v\nv w\n", [("u", "v"), ("v", "w")]),
        ("n1 n2\nn3 n4\n", [("n1", "n2"), ("n3", "n4")]),
        ("protein1 protein2\nYAL YBR\n", [("YAL", "YBR")]),
        ("New York,Los Angeles\nLos Angeles,Rome\n", [("Los Angeles", "New York"), ("Los Angeles", "Rome")]),
        ("Du Bois, W.\tLatimer, L.\n", [("Du Bois, W.", "Latimer, L.")]),
        ('"#a"," b"\n" b","c,d"\n', [(" b", "#a"), (" b", "c,d")]),
        ("0 1 {}\n1 2 {}\n", [(0, 1), (1, 2)]),
        ("BZh9 b\nb c\n", [("BZh9", "b"), ("b", "c")]),
        ("source,target\n", []),
    ],
)
def test_ids_and_headers(save, content, edges):
    assert either_way(triples(gpucn.read(save(content)))) == [({u, v}, 1) for u, v in edges]


def test_decimal_comma_with_a_byte_order_mark(save):
    path = save("\ufeffType;Target;Source;Weight\r\nUndirected;b;a;0,5\r\n")
    assert triples(gpucn.read(path)) == [("a", "b", 0.5)]


@pytest.mark.parametrize(
    ("cells", "weights"),
    [
        (["1.234,5", "2"], [1234.5, 2]),
        (["1,234.5", "2,000"], [1234.5, 2000]),
        (["1,234", "0,5"], [1.234, 0.5]),
        (["1\u00a0234,5", "−2"], [1234.5, -2]),
    ],
)
def test_grouped_digits(save, cells, weights):
    path = save(f"a\tb\t{cells[0]}\nb\tc\t{cells[1]}\n")
    assert [w for _, _, w in triples(gpucn.read(path))] == weights


@pytest.mark.parametrize(
    ("content", "edges"),
    [
        ("My friends, 2024\n\nsource,target,weight\na,b,1\nb,c,1\n", [("a", "b", 1), ("b", "c", 1)]),
        ("Export,,\n,,\nsource,target,weight\na,b,1\n", [("a", "b", 1)]),
        ("Friend list\nsource target\n1 2\n2 3\n", [(1, 2, 1), (2, 3, 1)]),
        ("ann bo\n#tag bo\n# a note\n", [("#tag", "bo", 1), ("ann", "bo", 1)]),
        ("1 2\n#2 3\n3 4\n", [(1, 2, 1), (3, 4, 1)]),
        ("#a #b\n#b #c\n", [("#a", "#b", 1), ("#b", "#c", 1)]),
        ("hashtag,user\n#ai,bo\n#ml,bo\n", [("#ai", "bo", 1), ("#ml", "bo", 1)]),
        ("#node1\tnode2\na\tb\n#node1\tnode2\nb\tc\n", [("a", "b", 1), ("b", "c", 1)]),
        ("0 1 1300000000\n1 2 1400000000\n", [(0, 1, 1), (1, 2, 1)]),
        ("source,target\n0,1.0\n1,2.0\n", [(0, 1, 1), (1, 2, 1)]),
        ("a pp b\nb pp c\n", [("a", "b", 1), ("b", "c", 1)]),
        ("b <- a\nc <- b\n", [("a", "b", 1), ("b", "c", 1)]),
        ("a,b;\nb,c;\n", [("a", "b", 1), ("b", "c", 1)]),
        ("0 1 friend\n1 2 foe\n", [(0, 1, 1), (1, 2, 1)]),
        ("0 1 0\n1 2 1\n", [(1, 2, 1)]),
        ("a;b;1.234\nb;c;0.5\n", [("a", "b", 1.234), ("b", "c", 0.5)]),
        ("a;b;1.234\nb;c;1.200.000\n", [("a", "b", 1234), ("b", "c", 1200000)]),
        ("José Zoë\nZoë Bo\n".encode("cp1252"), [("Zoë", "Bo", 1), ("José", "Zoë", 1)]),
    ],
)
def test_ordinary_texts_are_read_without_a_word(save, content, edges):
    assert triples(gpucn.read(save(content))) == edges


@pytest.mark.parametrize(
    ("content", "message", "options", "edges"),
    [
        ("wer,wen\nann,bo\nbo,cy\n", "header=True or header=False", {"header": True}, 2),
        ("a;b;1.234\nb;c;950\n", "line 1.*decimal point or a thousands point.*decimal=", {"decimal": ","}, 2),
        ("#ai,bo\ncy,bo\n#ml,cy\n", "line 1 could be a comment or an edge", None, None),
        ("#ai,bo\n#ml,cy\n", "every line starts with #", None, None),
        ("a -> b\nb <- c\n", "some arrows point left", {"directed": False}, 2),
        ("source,target\na,\nb,c\n", "line 2: the target is missing; skip_incomplete", {"skip_incomplete": True}, 1),
        ("gene1,gene2,pvalue\na,b,0.01\n", "distances=False or distances=True", {"distances": True}, 1),
        ("from,to,is_fraud\na,b,0\nb,c,1\n", "could say which rows are edges", {"weight": None}, 2),
        ("".join(f"{i} {i // 2} {i % 17 + 1}\n" for i in range(1, 40)), "which two", {"source": 0, "target": 1}, 39),
        ("".join(f"{20 * i} {1500 + i % 9} {1506 + i % 7}\n" for i in range(1, 9)), "source=", None, None),
        ("0,1\n1.0,2\n", "'1' and '1.0' look alike", None, None),
        ("a b,c\nc,a\u00a0b\n", "look alike", None, None),
        ("from,to,amount\na,b,$12\nb,c,$3.50\n", "amounts with a unit", {"weight": None}, 2),
        ("payee,amount\na,1.5\nb,2\n", "which two", None, None),
        ("from,to,total_cost\na,b,2\n", "distances=False or distances=True", {"distances": False}, 1),
        ("from,to,weight,label\na,b,2,1\nb,c,2,0\n", "'label' may say that some rows are no", {"weight": "label"}, 1),
        ("from,to,weight,sign\na,b,2,+\nb,c,2,-\n", "signs as words", {"signed": False}, 2),
        ("東京,大阪\n大阪,、神戸\n".encode("shift_jis"), "encoding=", {"encoding": "shift_jis"}, 2),
        ("*Network a\n*Vertices 2\n*Edges\n1 2\n*Network b\n*Vertices 1\n", "2 networks", None, None),
    ],
)
def test_two_readings_are_refused_until_an_option_settles_it(save, content, message, options, edges):
    with pytest.raises(InputError, match=message):
        gpucn.read(save(content))
    assert options is None or gpucn.read(save(content), **options).n_edges == edges


@pytest.mark.parametrize(
    ("content", "edges", "warning"),
    [
        ('"a b","c"\n"c","a\u00a0b"\n', 2, "look alike"),
        ("", 0, "is empty"),
        ("\ufeff", 0, "is empty"),
        ("# nothing\n\n", 0, "only comments"),
    ],
)
def test_a_right_result_that_surprises_gets_a_warning(save, content, edges, warning):
    with pytest.warns(InputWarning, match=warning):
        assert gpucn.read(save(content)).n_edges == edges


def test_options_settle_the_guesses(save):
    path = save("who:whom:n\nann:bo:4\n")
    assert triples(gpucn.read(path, sep=":", source="whom", target="who", weight="n")) == [("bo", "ann", 4)]
    assert triples(gpucn.read(save("9 0 1\n4 1 2\n"), source=1, target="2", weight=0)) == [(0, 1, 9), (1, 2, 4)]
    assert triples(gpucn.read(save("0 1\n2 3\n"), header=True)) == [(2, 3, 1)]
    assert gpucn.read(save("source target\n2 3\n"), header=False).n_edges == 2
    assert gpucn.read(save("0 1 nan\n"), weight=None).n_edges == 1


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("0 1\n1\n1 2\n", "line 2 has 1 field"),
        ("# c\n\n0,1\n" + "1,2\n" * 5000 + "2,3,4\n", "line 5004 has 3 fields"),
        ("3 3 5\n0 1\n1 2\n", "line 1 has 3 fields.*do not fit the 2 rows"),
        ("0,1\n\n1,\n", "line 3: the target is missing"),
        ("0 1 2\n# c\n1 2 x\n2 3 4\n", "line 3: the weight 'x' is not a number"),
        ("a b NA\nb c 1\n", "line 1: the weight .* missing or NaN"),
        ("source,target,weight\na,b,inf\n", "line 2: the weight .* infinite"),
        ("a\tb\t1,234\n", "line 1: .*decimal comma or a thousands comma"),
        ('a,b\nb,"c\nc,d\n', "line 2: a quote opens"),
        ("a,b\n" * 500 + 'b,"c\nc,d\n', "line 501: a quote opens"),
        ("1,2,3\n4,5\n1,2,3,4,5\n6,7,8,9\n", "hyperedges.*read_hypergraph"),
        ("a:b\nb:c\n", "line 1 has one field.*sep="),
        (b"0 1\n\x00\x01\x02", "line 2 holds binary data"),
        (gzip.compress(b"0 1\n" * 1000, mtime=0)[:-9], "cut short or corrupt"),
    ],
    ids=lambda value: ascii(value)[:30],
)
def test_errors_name_the_file_the_line_and_the_cause(save, content, message):
    with pytest.raises(InputError, match=f"graph.txt: .*{message}"):
        gpucn.read(save(content))


def test_missing_files_and_overlong_lines(tmp_path, save):
    with pytest.raises(InputError, match="nothing.csv: No such file"):
        gpucn.read(tmp_path / "nothing.csv")
    with pytest.raises(InputError, match="line 2 is longer than the limit of 16 MB"):
        gpucn.read(save("0 1\n1 " + "2" * 17_000_000))


def test_open_files():
    for file in (io.StringIO(CLEAN), io.BytesIO(gzip.compress(CLEAN.encode()))):
        assert triples(gpucn.read(file)) == WEIGHTED


def test_one_late_cell_decides_the_type_of_all_ids(save):
    graph = gpucn.read(save("".join(f"{i} {i + 1}\n" for i in range(300_000)) + "07  7\n"))
    assert (graph.n_edges, graph.nodes[:2].tolist()) == (300_001, ["0", "07"])
