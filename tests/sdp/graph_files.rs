//! Graphs as they are published: Matrix Market, edge lists, and the habits of DIMACS files.

use eigencut_sdp::io;

type Edge = (usize, usize, f64);

const PATH: &[Edge] = &[(0, 1, 1.0), (1, 2, 1.0)];
const WEIGHTED: &[Edge] = &[(0, 1, 2.5), (1, 2, -1.0)];
const NO_HEADER: &str = "there is no header, so the vertices are the 3";

/// Asserts the graph, and one warning for each of `warnings` that holds its words.
#[track_caller]
fn assert_read(text: &str, order: usize, edges: &[Edge], warnings: &[&str]) {
    let parsed = io::read_graph(text.as_bytes()).unwrap_or_else(|error| panic!("{error}: {text}"));
    let found: Vec<Edge> = parsed.value.edges().collect();
    assert_eq!(
        (parsed.value.vertex_count(), &found[..]),
        (order, edges),
        "{text}"
    );
    let messages: Vec<String> = parsed.warnings.iter().map(ToString::to_string).collect();
    let match_up = messages
        .iter()
        .zip(warnings)
        .all(|(message, words)| message.contains(words));
    assert!(
        match_up && messages.len() == warnings.len(),
        "{messages:?}: {text}"
    );
}

#[track_caller]
fn assert_refused(text: &str, words: &str) {
    let message = io::read_graph(text.as_bytes()).unwrap_err().to_string();
    assert!(message.contains(words), "{message}: {text}");
}

fn market(rest: &str) -> String {
    format!("%%MatrixMarket matrix {rest}")
}

#[test]
fn matrix_market_is_read_in_each_layout() {
    let pattern = market("coordinate pattern symmetric\n% a path\n4 4 2\n2 1\n3 2\n");
    assert_read(&pattern, 4, PATH, &[]);
    assert_read(&pattern[1..].to_uppercase(), 4, PATH, &[]);
    for (rest, warnings) in [
        (
            "coordinate real symmetric\n3 3 2\n2 1 2.5\n3 2 -1\n",
            &[][..],
        ),
        (
            "coordinate real general\n3 3 4\n2 1 2.5\n1 2 2.5\n3 2 -1\n2 3 -1\n",
            &["twice"],
        ),
        (
            "coordinate real symmetric\n3 3 4\n1 1 9\n2 1 2.5\n3 1 0\n3 2 -1\n",
            &["itself", "zero"],
        ),
        ("array real symmetric\n3 3\n0\n2.5\n0\n0\n-1\n0\n", &[]),
        (
            "array real general\n3 3\n0\n2.5\n0\n2.5\n0\n-1\n0\n-1\n0\n",
            &["twice"],
        ),
    ] {
        assert_read(&market(rest), 3, WEIGHTED, warnings);
    }
}

#[test]
fn a_matrix_that_is_no_graph_is_refused() {
    for (rest, words) in [
        (
            "coordinate complex general\n2 2 0\n",
            "line 1: the banner has `complex`",
        ),
        (
            "coordinate real skew-symmetric\n2 2 0\n",
            "needs symmetric or general",
        ),
        (
            "coordinate real general\n2 3 0\n",
            "line 2: the matrix is 2 by 3",
        ),
        (
            "coordinate real general\n2 2 2\n1 2 1\n2 1 3\n",
            "line 4: the edge from 2 to 1",
        ),
        (
            "coordinate real symmetric\n2 2 1\n2 1\n",
            "line 3: the line is cut off",
        ),
        (
            "coordinate pattern symmetric\n2 2 1\n2 1 5\n",
            "line 3: the line goes on",
        ),
        (
            "coordinate pattern symmetric\n3 3 2\n2 1\n",
            "counts 2 entries, and the file lists 1",
        ),
        (
            "array real symmetric\n2 2\n0\n1\n",
            "ends before entry (2, 2)",
        ),
        (
            "array real symmetric\n1 1\n0\n1\n",
            "line 4: the file goes on",
        ),
    ] {
        assert_refused(&market(rest), words);
    }
}

#[test]
fn an_edge_list_may_have_any_names() {
    for text in [
        "0 1\n1 2\n",
        "1 2\n2 3\n",
        "20\t10\n20\t300\n",
        "1.0e+00 2.0e+00\n2 3\n",
        "100000000000000000001 100000000000000000002\n100000000000000000002 100000000000000000003",
        "p c\nc e\n",
        "**a** !b\n* a comment\n!b 4d2\n",
        "(0, 1),\n[1e+00, 2]\n",
        "\"New York\",Zürich # by air\nZürich;\"#1\"\n",
        "0 1 {}\n1 2 {}\n",
    ] {
        assert_read(text, 3, PATH, &[NO_HEADER]);
    }
    for text in [
        "1 2 2.5\n2 3 -1\n",
        "a b {'weight': 2.5}\nb c {'weight': -1, 'x': 0}\n",
    ] {
        assert_read(text, 3, WEIGHTED, &[NO_HEADER]);
    }
    assert_read(
        "1 2\n2 3\n3 1\n",
        3,
        &[PATH[0], PATH[1], (0, 2, 1.0)],
        &[NO_HEADER],
    );
    assert_read(
        "# FromNodeId ToNodeId\n1 2\n2 3x\n",
        3,
        PATH,
        &["line 3: `3x` is taken for a vertex"],
    );
}

#[test]
fn titles_of_columns_are_not_an_edge() {
    assert_read("Source,Target\na,b\nb,c\n", 3, PATH, &[]);
    assert_read("id_1,id_2\n0,1\n1,2\n", 3, PATH, &["titles", NO_HEADER]);
    assert_read(
        "u v weight\na b 2.5\nb c -1\n",
        3,
        WEIGHTED,
        &["titles", NO_HEADER],
    );
}

#[test]
fn snaps_comments_are_held_against_the_edges() {
    let snap = |sizes: &str, edges: &str| format!("# {sizes}\n# FromNodeId\tToNodeId\n{edges}");
    // Without the comments, the first line would be a valid header of Gset's.
    let backwards = [PATH[1], PATH[0]];
    assert_read(
        &snap("Nodes: 3 Edges: 3", "3 2\n1 2\n2 1\n"),
        3,
        &backwards,
        &["twice"],
    );
    assert_read(&snap("Nodes: 3 Edges: 2", "3 2\n1 2\n2 3\n"), 3, PATH, &[]);
    let path = "0 1\n1 2\n";
    assert_read(&snap("Nodes: 3 Edges: 2", path), 3, PATH, &[]);
    assert_read(
        &snap("Nodes: 4 Edges: 2", path),
        4,
        PATH,
        &["the others get no edges"],
    );
    assert_read(
        &snap("Nodes: 3 Edges: 3", path),
        3,
        PATH,
        &["may be cut off"],
    );
    assert_refused(
        &snap("Nodes: 4000000000 Edges: 2", path),
        "line 1: a matrix of order",
    );
}

#[test]
fn a_doubtful_edge_list_is_refused() {
    for (text, words) in [
        ("# nothing\n", "lists no edges"),
        (
            "a b\nb\n",
            "line 2: the line is cut off after its first vertex, `b`",
        ),
        (
            "a b 1\nb c\nc d 1\n",
            "line 2: this edge has 2 fields, and line 1 has 3",
        ),
        ("New York\tLos Angeles\n", "in double quotes"),
        (
            "0,1\n#N/A,2\n",
            "line 2: expected a vertex's number and found `#N/A`",
        ),
        ("target,weight\na,1.5\nb,2\n", "column 2 is titled `weight`"),
        ("a b (2)\n", "`(2)` is not a number"),
        (
            "1 2\n2 3x\n",
            "line 2: expected a vertex's number and found `3x`",
        ),
        (
            "source,target,weight\n,b,1\n,c,2\n",
            "line 2: this edge has 2 fields",
        ),
        ("0 1 0,5\n1 2 1,5\n", "decimal comma"),
        ("0 1 nan\n1 2 1\n", "line 1: expected the weight"),
        (
            "a b 1\nb a 2\n",
            "line 2: the edge from `b` to `a` was already given on line 1",
        ),
    ] {
        assert_refused(text, words);
    }
}

#[test]
fn a_damaged_header_does_not_pass_for_an_edge() {
    for (text, words) in [
        (
            "4 3\n1 2\n2 3\n",
            "lists 2 (if the file has no header, put the line",
        ),
        (
            "4 3\n1 2\n2 3\n3 44\n",
            "line 4: the second vertex must be from 1 to 4",
        ),
        (
            "4 3\n1 2 1\n7 8 1\n",
            "line 3: the first vertex must be from 1 to 4",
        ),
        ("My graph\n3 2\n1 2\n2 3\n", "line 1: expected a number"),
        ("e 1 2\ne 2 3\n", "line 1: expected a number"),
        ("3 3 2\n2 1 1\n3 2 1\n", "line 1: the line goes on"),
    ] {
        assert_refused(text, words);
    }
}

#[test]
fn dimacs_may_count_edges_twice_and_weigh_vertices() {
    assert_read(
        "p edge 3 4\ne 1 2\ne 2 3\n",
        3,
        PATH,
        &["counted from both ends"],
    );
    assert_read(
        "p edge 3 2\nn 1 7\ne 1 2\nn 3 2\ne 2 3\n",
        3,
        PATH,
        &["line 2: the weights of vertices"],
    );
    assert_refused(
        "p edge 3 4\ne 1 2\ne 2 1\n",
        "counts 4 edges, and the file lists 2",
    );
    assert_refused(
        "p edge 3 3\ne 1 2\ne 2 3\n",
        "counts 3 edges, and the file lists 2",
    );
    assert_refused(
        "p edge 3 1\nn 4 7\ne 1 2\n",
        "line 2: the vertex must be from 1 to 3",
    );
}

#[test]
fn columns_and_attributes_are_never_misread_in_silence() {
    for titles in [
        "id,source,target",
        "weight,source,target",
        "source,weight,target",
    ] {
        assert_refused(&format!("{titles}\n5,1,2\n7,2,3\n"), "the columns must be");
    }
    assert_refused(
        "source,target\n1,,5\n2,3\n",
        "line 2: this edge has an empty cell",
    );
    let timed = "source,target,timestamp\n1,2,2.5\n2,3,-1\n";
    assert_read(timed, 3, WEIGHTED, &["is taken for the weights"]);
    let json = "a b {\"weight\": 2.5}\nb c {\"weight\" : -1}\n";
    assert_read(json, 3, WEIGHTED, &[NO_HEADER]);
    assert_read(
        "a b {}\nb c {'cost': 7}\n",
        3,
        PATH,
        &[NO_HEADER, "no `weight`"],
    );
    assert_read(
        "source,target\n#go,b\na,b\nb,c\n",
        3,
        PATH,
        &["taken for a comment"],
    );
    assert_read("u,v\nv,w\n", 3, PATH, &[NO_HEADER, "taken for an edge"]);
}
