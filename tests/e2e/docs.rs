//! Runs the fenced blocks of the README and the manual, each page in a scratch copy of the examples that it may use.
//!
//! - `sh`: every command has to succeed. `confed serve …` starts the server that later commands talk to, in
//!   place of the demo. `cargo` commands are for `.ci/run` to run, apart from `cargo run`.
//! - `sparql`: a query, or rules, on that server. `toml`: a configuration that has to be accepted.
//! - `python`: for `tests/clients/test_tutorial.py` to run, since it needs pandas.
//! - `output`: what the block before it prints.
#![cfg(unix)]

use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;

use crate::harness::{QUERY, Server, confed, run};

const ROOT: &str = env!("CARGO_MANIFEST_DIR");
const USUAL_ADDRESS: &str = "127.0.0.1:7878";

struct Page {
    folder: tempfile::TempDir,
    server: Option<Server>,
}

impl Page {
    fn new() -> Self {
        let folder = tempfile::tempdir().unwrap();
        assert_eq!(
            run(Command::new("cp").args(["-r", "ontologies", "config"]).arg(folder.path()).current_dir(ROOT)).0,
            0
        );
        Self { folder, server: None }
    }

    fn server(&mut self) -> &Server {
        self.server.get_or_insert_with(|| Server::start(&["--demo"]))
    }

    fn shell(&self, script: &str) -> Command {
        let binaries = Path::new(env!("CARGO_BIN_EXE_confed")).parent().unwrap();
        let mut command = Command::new("bash");
        command.args(["-e", "-o", "pipefail", "-c", script]).current_dir(self.folder.path());
        command.env("PATH", format!("{}:{}", binaries.display(), std::env::var("PATH").unwrap()));
        command.env("CONFED_TOKEN", "w").env("CONFED_READER", "r").env("no_proxy", "*");
        command
    }

    fn run_script(&mut self, script: &str) -> String {
        let script = script.replace("\\\n", "").replace("cargo run --release --", "confed");
        let lines: Vec<&str> = script.lines().filter(|line| !line.starts_with("cargo ")).collect();
        let mut printed = String::new();
        for part in lines.chunk_by(|a, b| !a.starts_with("confed serve") && !b.starts_with("confed serve")) {
            if part[0].starts_with("confed serve") {
                self.server = None;
                let call = part[0].split(" #").next().unwrap().split(" --bind").next().unwrap();
                self.server = Some(Server::spawn(&mut self.shell(&format!("exec {call} --bind 127.0.0.1:0"))));
                continue;
            }
            let mut script = part.join("\n");
            if script.contains(USUAL_ADDRESS) {
                script = script.replace(USUAL_ADDRESS, &self.server().address);
            }
            let (status, output, error) =
                run(&mut self.shell(&format!("curl() {{ command curl --fail-with-body \"$@\"; }}\n{script}")));
            assert_eq!(status, 0, "{script}\n{output}{error}");
            printed += &output;
        }
        printed
    }

    fn run_sparql(&mut self, text: &str) {
        let is_query = ["SELECT", "ASK", "CONSTRUCT", "DESCRIBE"].iter().any(|form| text.contains(form));
        let (line, status) = if is_query { ("POST /sparql", 200) } else { ("PUT /paths", 204) };
        let reply = self.server().send(line, &[QUERY], text);
        assert_eq!(reply.status, status, "{text}\n{}", reply.text());
    }

    /// The address is refused after the configuration has been read, and before any of its stores is.
    fn check_config(&self, text: &str) {
        let file = self.folder.path().join("example.toml");
        fs::write(&file, text).unwrap();
        let mut command = confed(&["serve", "--bind", "nowhere", "--config"]);
        let variables = text.lines().filter_map(|line| line.split_once("_env")?.1.split('"').nth(1));
        let (_, _, error) = run(command.arg(file).envs(variables.map(|variable| (variable, "secret"))));
        assert!(error.contains("\"nowhere\" is no address"), "{text}\n{error}");
    }
}

fn files(folder: &str, extension: &str) -> Vec<PathBuf> {
    let paths = fs::read_dir(Path::new(ROOT).join(folder)).unwrap().map(|entry| entry.unwrap().path());
    paths.filter(|path| path.extension().is_some_and(|own| own == extension)).collect()
}

#[test]
fn every_example_in_the_manual_works() {
    for path in [files("", "md"), files("docs", "md")].concat() {
        println!("{}", path.display());
        let (text, mut page, mut printed) = (fs::read_to_string(&path).unwrap(), Page::new(), None);
        for (language, body) in text.split("\n```").skip(1).step_by(2).filter_map(|block| block.split_once('\n')) {
            match language {
                "sh" => printed = Some(page.run_script(body)),
                "python" => printed = None,
                "sparql" => page.run_sparql(body),
                "toml" => page.check_config(body),
                "output" => printed.iter().for_each(|printed| assert_eq!(printed.replace('\r', "").trim_end(), body)),
                _ => {}
            }
        }
    }
}

#[test]
fn every_link_in_the_manual_leads_somewhere() {
    for path in [files("", "md"), files("docs", "md")].concat() {
        let text = fs::read_to_string(&path).unwrap();
        for target in text
            .split("](")
            .skip(1)
            .filter_map(|rest| rest.split([')', '#']).next())
            .filter(|target| !target.contains("://"))
        {
            assert!(path.parent().unwrap().join(target).exists(), "{}: {target}", path.display());
        }
    }
}

#[test]
fn every_example_configuration_is_accepted() {
    let page = Page::new();
    files("config", "toml").iter().for_each(|path| page.check_config(&fs::read_to_string(path).unwrap()));
    let query = "confed query --config config/confed.toml 'SELECT (COUNT(*) > 100 AS ?loaded) { ?s ?p ?o }'";
    assert_eq!(run(&mut page.shell(query)).1, "?loaded\ntrue\n");
}
