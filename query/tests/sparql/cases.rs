//! Runs the files in `tests/cases`, whose answers are model-labelled from the standard.
//!
//! Blank lines separate the blocks of a file, and `#` opens a comment line. A block is one of:
//! - `store NAME` and TriG;
//! - `update NAME` and an update, or else a query; then `----` and the rows, or `error: ` and a part of the message;
//! - lines of `EXPRESSION => TERM`.

use crate::{answer, federation, sorted, update};

fn run(file: &str) {
    let uncommented: Vec<&str> = file.lines().filter(|line| !line.starts_with('#')).collect();
    let text = uncommented.join("\n");
    let blocks = || text.split("\n\n").map(str::trim).filter(|block| !block.is_empty());
    let stores: Vec<_> = blocks().filter_map(|block| block.strip_prefix("store ")?.split_once('\n')).collect();
    let federation = federation(&stores);
    for block in blocks().filter(|block| !block.starts_with("store ")) {
        let Some((request, wanted)) = block.split_once("\n----") else {
            for (expression, wanted) in block.lines().map(|line| line.split_once(" => ").unwrap()) {
                assert_eq!(
                    answer(&federation, &format!("SELECT ({expression} AS ?v) {{}}")).unwrap(),
                    [wanted],
                    "{expression}"
                );
            }
            continue;
        };
        let got = match request.strip_prefix("update ").and_then(|rest| rest.split_once('\n')) {
            Some((store, text)) => update(&federation, store, text).map(|()| Vec::new()),
            None => answer(&federation, &format!("\n{request}")),
        };
        let rows: Vec<String> = wanted.trim().lines().map(str::to_owned).collect();
        match (got, wanted.trim().strip_prefix("error: ")) {
            (Err(error), Some(wanted)) => assert!(error.to_string().contains(wanted), "{request}\n{error}"),
            (Err(error), None) => panic!("{request}\n{error}"),
            (Ok(got), _) if request.contains("ORDER BY") => assert_eq!(got, rows, "{request}"),
            (Ok(got), _) => assert_eq!(sorted(got), sorted(rows), "{request}"),
        }
    }
}

#[test]
fn expressions() {
    run(include_str!("../cases/expressions.txt"));
}

#[test]
fn habits() {
    run(include_str!("../cases/habits.txt"));
}

#[test]
fn paths() {
    run(include_str!("../cases/paths.txt"));
}

#[test]
fn queries() {
    run(include_str!("../cases/queries.txt"));
}

#[test]
fn syntax() {
    run(include_str!("../cases/syntax.txt"));
}

#[test]
fn updates() {
    run(include_str!("../cases/updates.txt"));
}
