//! `confed serve`.

use std::io::{self, Write};
use std::net::TcpListener;
use std::time::Instant;

use confed_http::Options;
use confed_query::{FolderUse, LimitError, Snapshot};

use super::arguments::Serve;
use super::failure::Failure;
use super::setup::Setup;
use super::{demo, process};

const DEFAULT_ADDRESS: &str = "127.0.0.1:7878";

pub fn run(arguments: &Serve) -> Result<(), Failure> {
    let (start, mut setup) = (Instant::now(), Setup::new(&arguments.federation)?);
    let options = options(arguments, &setup)?;
    if options.access.read_only {
        setup.settings.folder_use = FolderUse::WriteIfCurrent;
    }
    // Bind first, so that a port in use is reported before a long load and not after it.
    let address = arguments.bind.as_deref().or(setup.config.bind.as_deref()).unwrap_or(DEFAULT_ADDRESS);
    let listener = TcpListener::bind(address).map_err(|error| cannot_listen(address, &error))?;
    listener.set_nonblocking(true)?;
    let url = format!("http://{}", listener.local_addr()?);

    let federation = setup.open()?;
    log_ready(&federation.snapshot(), start);
    federation.index_in_background()?;
    federation.files().watch()?;

    let runtime = runtime()?;
    let served = runtime.block_on(async {
        let (listener, stop) = (tokio::net::TcpListener::from_std(listener)?, stop_signal()?);
        // A closed standard output is no reason not to serve.
        writeln!(io::stdout(), "listening on {url}").ok();
        if arguments.federation.demo {
            write!(io::stdout(), "{}", demo::welcome_text(&url)).ok();
        }
        confed_http::serve(listener, federation, options, stop).await
    });
    // The grace period is over. Writes are atomic, so it is safe to abandon those that still run.
    runtime.shutdown_background();
    Ok(served?)
}

fn runtime() -> Result<tokio::runtime::Runtime, Failure> {
    // tokio panics if it cannot start its threads.
    let built = std::panic::catch_unwind(|| tokio::runtime::Builder::new_multi_thread().enable_all().build());
    Ok(built.map_err(|_| LimitError::NoThread(io::ErrorKind::WouldBlock.into()))??)
}

fn options(arguments: &Serve, setup: &Setup) -> Result<Options, Failure> {
    let mut options = Options { access: setup.config.access.resolved()?, ..Options::default() };
    options.access.read_only |= arguments.read_only;
    options.connections = options.connections.min(process::max_connections());
    options.slow_query = setup.config.slow_query.map_or(options.slow_query, |time| time.0);
    if arguments.federation.demo {
        options.examples = demo::QUERIES.map(str::to_owned).to_vec();
    }
    Ok(options)
}

fn log_ready(snapshot: &Snapshot, start: Instant) {
    let members = snapshot.members();
    let triples: usize = members.iter().filter_map(|member| member.store()).map(|store| store.visible().len()).sum();
    tracing::info!(stores = members.len(), triples, seconds = start.elapsed().as_millis() as f64 / 1e3, "ready");
}

fn cannot_listen(address: &str, error: &io::Error) -> Failure {
    match error.kind() {
        io::ErrorKind::InvalidInput => {
            Failure::Usage(format!("{address:?} is no address; write it as in {DEFAULT_ADDRESS}"))
        }
        _ => Failure::Failed(format!("cannot listen on {address}: {error}; choose another address with --bind")),
    }
}

/// Listens from the moment that it is called, so that no signal is lost before the server awaits it.
#[cfg(unix)]
fn stop_signal() -> io::Result<impl Future<Output = ()>> {
    use tokio::signal::unix::{SignalKind, signal};
    let (mut interrupt, mut terminate) = (signal(SignalKind::interrupt())?, signal(SignalKind::terminate())?);
    Ok(async move {
        tokio::select! { _ = interrupt.recv() => {}, _ = terminate.recv() => {} }
        tracing::info!("stopping once the requests under way are answered");
    })
}

#[cfg(not(unix))]
fn stop_signal() -> io::Result<impl Future<Output = ()>> {
    Ok(async { drop(tokio::signal::ctrl_c().await) })
}
