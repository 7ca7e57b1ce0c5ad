//! The commands and flags, and their help.

use std::ffi::OsStr;
use std::path::PathBuf;
use std::time::Duration;

use clap::builder::{PossibleValuesParser, StringValueParser, TypedValueParser};
use clap::error::ErrorKind;
use clap::{Args, Parser, Subcommand, ValueEnum};
use confed_explore::DEFAULT_HITS;
use confed_index::Rendering;
use confed_query::{Format, Parameter, Request, Settings, parse_time};

use super::config::LEAST_LOAD_MEMORY;

const EXAMPLES: &str = "Examples:
  confed serve --demo
  confed serve --store genes=genes.ttl --store diseases=diseases/
  confed query --store genes=genes.ttl 'SELECT * { ?s ?p ?o } LIMIT 10'";

/// One SPARQL endpoint over many RDF files and endpoints, with context-free paths.
#[derive(Parser)]
#[command(name = "confed", version, after_help = EXAMPLES)]
pub struct Arguments {
    #[command(subcommand)]
    pub command: Command,
    /// error, warn, info or debug [default: warn for the commands that only print an answer, otherwise info]
    #[arg(long, global = true, value_name = "LEVEL", help_heading = "Logging")]
    pub log_level: Option<tracing::Level>,
    /// How logs are written to standard error
    #[arg(long, global = true, value_name = "FORMAT", default_value = "text", help_heading = "Logging")]
    pub log_format: LogFormat,
}

#[derive(Clone, Copy, ValueEnum)]
pub enum LogFormat {
    Text,
    Json,
}

#[derive(Subcommand)]
pub enum Command {
    /// Answer SPARQL over HTTP, with a web console
    #[command(after_help = "Examples:
  confed serve --demo
  confed serve --store lab=schema.ttl --store lab=annotations.trig --bind 127.0.0.1:8000
  confed serve --data var/confed")]
    Serve(Serve),
    /// Answer one query
    #[command(after_help = "Examples:
  confed query --demo 'SELECT ?kind (COUNT(*) AS ?n) { ?thing a ?kind } GROUP BY ?kind'
  confed query --store genes=genes.ttl.gz --file question.rq --format csv > answer.csv
  confed query --store cohort=cohort.csv --param 'id=\"007\"' 'SELECT * { [] col:id $id ; ?column ?value }'
  confed query --server http://127.0.0.1:7878 --file question.rq")]
    Query(Query),
    /// Show which stores each pattern of a query needs, and why
    #[command(after_help = "Example:
  confed sources --demo 'SELECT * { ?disease <http://example.org/causedBy> ?gene . ?gene a ?kind }'")]
    Sources(Sources),
    /// Find resources by their labels, synonyms and other text
    #[command(after_help = "Examples:
  confed search --demo wolf
  confed search --data var/confed --in go --limit 30 apoptotic proc")]
    Search(Search),
    /// Show what is in the stores: their classes and properties, their links, or their graph patterns
    #[command(after_help = "Examples:
  confed index --demo
  confed index --demo --links
  confed index --store genes=genes.ttl --format svg > genes.svg")]
    Index(Index),
    /// Show what changed between two releases of some data, as RDF Patch
    #[command(after_help = "Examples:
  confed diff go-2025.owl go-2026.owl
  confed diff --index old/ new/")]
    Diff(Diff),
    /// Add files to a store in a data folder or on a server, all or nothing
    #[command(after_help = "Examples:
  confed load --data var/confed genes genes.nt.gz more-genes/
  confed load --data var/confed --replace go go-2026.owl
  confed load --server http://127.0.0.1:7878 cohort cohort.csv")]
    Load(Load),
    /// Fill a new data folder from a backup
    #[command(after_help = "Example:
  curl http://127.0.0.1:7878/backup -o confed.backup
  confed restore --data var/confed confed.backup")]
    Restore(Restore),
    /// Read all of a data folder, and report any damage
    #[command(after_help = "Example:
  confed check --data var/confed")]
    Check(Check),
    /// Drop the text that deletions have left in a data folder, and put its terms in order
    #[command(after_help = "Example:
  confed compact --data var/confed")]
    Compact(Compact),
    /// Print a script that completes confed's commands in a shell
    #[command(after_help = "Example:
  confed completions bash > ~/.local/share/bash-completion/completions/confed")]
    Completions { shell: clap_complete::Shell },
}

/// Which stores there are. A flag wins over the configuration file.
#[derive(Args, Default)]
#[command(next_help_heading = "Federation")]
pub struct FederationArguments {
    /// A TOML file of settings and stores
    #[arg(long, value_name = "FILE")]
    pub config: Option<PathBuf>,
    /// Keep the stores in this folder; without it nothing is written to disk
    #[arg(long, value_name = "DIR")]
    pub data: Option<PathBuf>,
    /// A store: an RDF file, a folder of them, a CSV or TSV table, or a SPARQL endpoint. Repeat a NAME to add files
    #[arg(long = "store", value_name = "NAME=FILE_OR_URL", value_parser = NameAndLocation)]
    pub stores: Vec<(String, String)>,
    /// A file of PATH rules that every query can use
    #[arg(long, value_name = "FILE")]
    pub paths: Vec<PathBuf>,
    /// Let SERVICE, LOAD and JSON-LD contexts reach this HOST or HOST:PORT
    #[arg(long, value_name = "HOST")]
    pub allow_service: Vec<String>,
    /// Your e-mail address or URL, which other people's servers get in User-Agent
    #[arg(long, value_name = "TEXT")]
    pub contact: Option<String>,
    /// Repair or skip faulty statements in files, and report them
    #[arg(long)]
    pub lenient: bool,
    /// Add a small built-in federation of species, genes and diseases
    #[arg(long, conflicts_with = "data")]
    pub demo: bool,
}

#[derive(Args)]
pub struct ServerArgument {
    /// Ask this running confed, with the token in $CONFED_TOKEN if it needs one
    #[arg(long, value_name = "URL", conflicts_with = "FederationArguments")]
    pub server: Option<String>,
}

#[derive(Args)]
pub struct Serve {
    /// Where to listen; port 0 picks a free one [default: 127.0.0.1:7878]
    #[arg(long, value_name = "ADDR")]
    pub bind: Option<String>,
    /// Refuse every write
    #[arg(long)]
    pub read_only: bool,
    #[command(flatten)]
    pub federation: FederationArguments,
}

#[derive(Args)]
#[group(required = true, multiple = false)]
pub struct QueryText {
    /// The query
    pub query: Option<String>,
    /// Read the query from a file, or with - from standard input
    #[arg(long, short, value_name = "FILE")]
    pub file: Option<PathBuf>,
}

/// What comes with a query beside its text.
#[derive(Args)]
pub struct QueryOptions {
    /// Put a term in place of a variable, as in gene=obo:GO_0006915 or 'name="Ann"'
    #[arg(long = "param", value_name = "NAME=TERM", value_parser = parameter)]
    pub parameters: Vec<Parameter>,
    /// Leave this store out
    #[arg(long, value_name = "NAME", value_delimiter = ',')]
    pub without: Vec<String>,
    /// Go on without a remote store that fails, and say so
    #[arg(long)]
    pub partial: bool,
    /// The time limit, such as 30s or 5m [default: limits.query_time]
    #[arg(long, value_name = "TIME", value_parser = time)]
    pub timeout: Option<Duration>,
}

impl QueryOptions {
    pub fn request(&self) -> Request {
        let (parameters, without) = (self.parameters.clone(), self.without.clone());
        Request { parameters, without, partial: self.partial, ..Request::default() }
    }

    /// The same and the query, as the fields of a form.
    pub fn fields(&self, query: &str) -> Vec<(String, String)> {
        let mut fields = vec![("query".to_owned(), query.to_owned()), ("partial".to_owned(), self.partial.to_string())];
        fields.extend(self.parameters.iter().map(|own| (format!("${}", own.name), own.term.clone())));
        fields.extend(self.without.iter().map(|store| ("without".to_owned(), store.clone())));
        fields.extend(self.timeout.map(|time| ("timeout".to_owned(), time.as_secs_f64().to_string())));
        fields
    }
}

#[derive(Args)]
pub struct Query {
    #[command(flatten)]
    pub text: QueryText,
    #[command(flatten)]
    pub options: QueryOptions,
    /// [default: a table on a terminal, otherwise tsv; for graphs turtle, otherwise ntriples]
    #[arg(long, value_parser = formats(), ignore_case = true)]
    pub format: Option<String>,
    /// Print the plan, and do not run it
    #[arg(long)]
    pub explain: bool,
    /// Run the query, and print its plan with the rows and time of each step
    #[arg(long)]
    pub analyze: bool,
    #[command(flatten)]
    pub remote: ServerArgument,
    #[command(flatten)]
    pub federation: FederationArguments,
}

#[derive(Args)]
pub struct Sources {
    #[command(flatten)]
    pub text: QueryText,
    #[command(flatten)]
    pub options: QueryOptions,
    #[arg(long, value_parser = ["text", "json"], default_value = "text", ignore_case = true)]
    pub format: String,
    #[command(flatten)]
    pub remote: ServerArgument,
    #[command(flatten)]
    pub federation: FederationArguments,
}

#[derive(Args)]
pub struct Search {
    /// The words, in any case and with or without accents; the last may be only begun
    #[arg(required = true)]
    pub words: Vec<String>,
    /// Search only this store
    #[arg(long = "in", value_name = "NAME", value_delimiter = ',')]
    pub within: Vec<String>,
    /// The most hits
    #[arg(long, value_name = "N", default_value_t = DEFAULT_HITS)]
    pub limit: usize,
    #[arg(long, value_parser = ["text", "json"], default_value = "text", ignore_case = true)]
    pub format: String,
    #[command(flatten)]
    pub remote: ServerArgument,
    #[command(flatten)]
    pub federation: FederationArguments,
}

#[derive(Args)]
pub struct Index {
    /// The store [default: each]
    pub name: Option<String>,
    /// List the graph patterns, in place of the summary by class
    #[arg(long)]
    pub patterns: bool,
    /// The same, with the patterns that a larger one contains
    #[arg(long)]
    pub all: bool,
    /// Show which store points to what another describes, as text, json, void or svg
    #[arg(long, conflicts_with_all = ["patterns", "all"])]
    pub links: bool,
    /// With --links --format json: list the near misses in place of the links
    #[arg(long, requires = "links")]
    pub near: bool,
    /// [default: summary]
    #[arg(long, value_parser = renderings(), ignore_case = true)]
    pub format: Option<String>,
    #[command(flatten)]
    pub remote: ServerArgument,
    #[command(flatten)]
    pub federation: FederationArguments,
}

#[derive(Args)]
pub struct Diff {
    /// The old release: an RDF file, or a folder of them
    pub old: PathBuf,
    /// The new release
    pub new: PathBuf,
    /// Show the graph patterns that came and went, in place of the triples
    #[arg(long)]
    pub index: bool,
    /// With --index: also the patterns that only follow from a smaller one
    #[arg(long, requires = "index")]
    pub all: bool,
    /// Repair or skip faulty statements, and report them
    #[arg(long)]
    pub lenient: bool,
    /// Let JSON-LD contexts be fetched from this HOST or HOST:PORT
    #[arg(long, value_name = "HOST")]
    pub allow_service: Vec<String>,
}

#[derive(Args)]
pub struct Load {
    /// The data folder, which is made if there is none
    #[arg(long, value_name = "DIR", required_unless_present_any = ["config", "server"])]
    pub data: Option<PathBuf>,
    /// Send the files to this running confed, with the token in $CONFED_TOKEN if it needs one
    #[arg(long, value_name = "URL", conflicts_with_all = ["data", "config", "allow_service", "memory"])]
    pub server: Option<String>,
    /// Take the data folder, the limits, and the settings of the index and of tables from this TOML file
    #[arg(long, value_name = "FILE")]
    pub config: Option<PathBuf>,
    /// Make the store hold just these files, by applying the difference
    #[arg(long)]
    pub replace: bool,
    /// Repair or skip faulty statements, and report them
    #[arg(long)]
    pub lenient: bool,
    /// Let JSON-LD contexts be fetched from this HOST or HOST:PORT
    #[arg(long, value_name = "HOST")]
    pub allow_service: Vec<String>,
    #[command(flatten)]
    pub memory: Memory,
    /// The store, which is made if there is none
    pub name: String,
    /// RDF files, folders of them, or tables
    #[arg(required = true, value_name = "FILE")]
    pub files: Vec<PathBuf>,
}

#[derive(Args)]
pub struct Restore {
    /// The data folder, which must hold no store
    #[arg(long, value_name = "DIR")]
    pub data: PathBuf,
    #[command(flatten)]
    pub memory: Memory,
    /// What GET /backup gave, or - for standard input
    pub backup: PathBuf,
}

#[derive(Args)]
pub struct Check {
    /// The data folder, which a server may be using
    #[arg(long, value_name = "DIR")]
    pub data: PathBuf,
}

#[derive(Args)]
pub struct Compact {
    /// The data folder
    #[arg(long, value_name = "DIR")]
    pub data: PathBuf,
    #[command(flatten)]
    pub memory: Memory,
}

#[derive(Args)]
pub struct Memory {
    /// The memory for sorting, such as 256MiB or 4GiB; the rest goes to scratch files [default: limits.load_memory, 512MiB]
    #[arg(long, value_name = "SIZE", value_parser = size)]
    memory: Option<usize>,
}

impl Memory {
    pub fn applied_to(&self, mut settings: Settings) -> Settings {
        settings.limits.load_memory = self.memory.unwrap_or(settings.limits.load_memory);
        settings
    }
}

fn size(text: &str) -> Result<usize, &'static str> {
    let bytes = text.parse::<bytesize::ByteSize>().ok().and_then(|size| size.as_u64().try_into().ok());
    bytes.filter(|&bytes| bytes >= LEAST_LOAD_MEMORY).ok_or("expected a size of at least 1MiB, such as 256MiB or 4GiB")
}

fn time(text: &str) -> Result<Duration, &'static str> {
    parse_time(text).ok_or("expected a time above 0, such as 30s or 5m")
}

fn parameter(text: &str) -> Result<Parameter, &'static str> {
    let pair = text.split_once('=').ok_or("expected a variable and a term, as in gene=obo:GO_0006915");
    pair.map(|(name, term)| Parameter::new(name, term))
}

fn formats() -> impl TypedValueParser<Value = String> {
    let names = Format::FOR_SOLUTIONS.iter().chain(Format::FOR_GRAPHS).map(|format| format.name());
    PossibleValuesParser::new(["table"].into_iter().chain(names)).map(|name| name.to_lowercase())
}

fn renderings() -> impl TypedValueParser<Value = String> {
    PossibleValuesParser::new(["summary"].into_iter().chain(Rendering::NAMED.map(|(name, _)| name)))
}

/// Unlike clap's own parsers it does not quote a wrong value, which can be a URL with a password.
#[derive(Clone)]
struct NameAndLocation;

impl TypedValueParser for NameAndLocation {
    type Value = (String, String);

    fn parse_ref(
        &self,
        command: &clap::Command,
        argument: Option<&clap::Arg>,
        value: &OsStr,
    ) -> Result<Self::Value, clap::Error> {
        let text = StringValueParser::new().parse_ref(command, argument, value)?;
        let is_name = |name: &str| !name.is_empty() && !name.contains(['/', ':']);
        let pair = text.split_once('=').filter(|(name, location)| is_name(name) && !location.is_empty());
        let advice = "a store needs a name and a place, as in --store genes=genes.ttl\n";
        pair.map(|(name, location)| (name.to_owned(), location.to_owned()))
            .ok_or_else(|| clap::Error::raw(ErrorKind::ValueValidation, advice).with_cmd(command))
    }
}
