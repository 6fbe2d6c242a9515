"""The settings that say how a file of opinions or a network's file is read."""

from engine.model.setting import Setting, by_name

# fmt: off
DATA = by_name(
    Setting("column", "text", None, "The column that holds the opinions.", placeholder="NAME"),
    Setting("scale", "text", None, "The ends of the answer scale.", placeholder="LOW:HIGH"),
    Setting("weight", "text", None, "The column that holds weights.", placeholder="NAME"),
    Setting("where", "text", None, "Keep only matching rows, as in wave=2 or 'age>30'. May be "
            "repeated.", placeholder="NAME=VALUE", repeats=True),
    Setting("missing", "text", None, "Codes that mean no answer, such as 77,88,99 or -9:-1.",
            placeholder="CODES", repeats=True),
    Setting("answers", "text", None, "The answers as the file spells them, from low to high.",
            placeholder="A,B,C,..."),
    Setting("sheet", "text", None, "The sheet of an Excel workbook.", placeholder="NAME"),
    Setting("encoding", "text", None, "The encoding of data files that are not Unicode, such as "
            "cp1251.", placeholder="NAME"),
    Setting("delimiter", "text", None, "What parts the cells of a data file, if that cannot be "
            "told: a character, tab or space.", placeholder="CHARACTER"),
    Setting("transpose", "flag", None, "The variables are rows."),
    Setting("id_column", "text", None, "The column that names each row's node in the network.",
            placeholder="NAME"),
    Setting("epsilon_column", "text", None, "The column that holds each row's confidence.",
            placeholder="NAME"),
    Setting("zealots_column", "text", None, "The column that marks those who never move.",
            placeholder="NAME"),
)

# These hold for the file of a network too.
TEXT_OPTIONS = ("encoding", "delimiter")

NETWORK_DATA = by_name(
    Setting("network_format", "choice", None, "The format of the network's file.",
            choices=("edges", "adjacency", "matrix", "two-mode", "seldon", "graphml", "gexf", "gml",
                     "pajek", "lgl", "matrix-market"), placeholder="FORMAT"),
    Setting("edge_columns", "text", None, "The columns of an edge's ends, by name or number.",
            placeholder="A,B"),
    Setting("edge_weight", "text", None, "Meetings go by this column or attribute of the edges.",
            placeholder="NAME"),
    Setting("edges_where", "text", None, "Keep only matching edges, as in wave=2 or 'rating>0'. "
            "May be repeated.", placeholder="NAME=VALUE", repeats=True),
)
# fmt: on
