//! Where hints show. What they say is tested in the query crate.

use crate::harness::{QUERY, Reply, Server, UPDATE, confed, run};

fn hints(reply: &Reply) -> String {
    let headers = reply.headers.get_all("confed-hint");
    headers.iter().map(|hint| hint.to_str().unwrap()).collect::<Vec<_>>().join("\n")
}

#[test]
fn an_unknown_parameter_is_named_on_every_route() {
    let server = Server::start(&["--demo"]);
    let form = ("content-type", "application/x-www-form-urlencoded");
    let replies = [
        (server.send("POST /sparql?partail=true", &[QUERY], "ASK {}"), "`partail`", "`partial`"),
        (server.send("POST /sparql", &[form], "query=ASK{}&timout=1"), "`timout`", "`timeout`"),
        (server.send("POST /explain?analyse=true", &[QUERY], "ASK {}"), "`analyse`", "`analyze`"),
        (server.send("POST /stores/genes/sparql?timout=1", &[UPDATE], "CLEAR NAMED"), "`timout`", "`timeout`"),
        (server.get("/stores/genes/data?grahp=urn:g"), "`grahp`", "`graph`"),
        (server.get("/stores/genes/index?fromat=void"), "`fromat`", "`format`"),
    ];
    for (reply, unknown, meant) in replies {
        assert!(hints(&reply).contains(unknown) && hints(&reply).contains(meant), "{reply:?}");
    }
    assert_eq!(hints(&server.send("POST /sparql?partial=true&timeout=5", &[QUERY], "ASK {}")), "");
}

#[test]
fn what_is_known_only_after_the_head_has_gone_is_in_the_analysis() {
    let server = Server::start(&["--demo"]);
    let query =
        |limit| format!("SELECT * {{ {{ SELECT * {{ ?a ?b ?c . ?d ?e ?f }} LIMIT {limit} }} BIND(-?b AS ?n) }}");
    assert!(hints(&server.send("POST /sparql", &[QUERY], query(2))).contains("left ?n unbound in 2 rows"));
    assert_eq!(hints(&server.send("POST /sparql", &[QUERY], query(900)).expect(200, "")), "");
    server.send("POST /explain?analyze=true", &[QUERY], query(900)).expect(200, "left ?n unbound in 900 rows");
}

#[test]
fn the_command_line_has_them_beside_an_answer_that_is_not_empty() {
    let query = "SELECT (COUNT(*) AS ?n) (1 / 0 AS ?m) { ?s <urn:none> ?o }";
    let (status, output, notes) = run(&mut confed(&["query", "--demo", "--format", "csv", query]));
    assert_eq!((status, output.as_str()), (0, "n,m\r\n0,\r\n"));
    assert!(notes.contains("no store has the predicate <urn:none>") && notes.contains("left ?m unbound"), "{notes}");
}
