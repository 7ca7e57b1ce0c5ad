//! From flags and a configuration file to an open federation.

use std::collections::BTreeSet;
use std::path::Path;
use std::time::Duration;

use confed_query::{Access, CatalogError, Federation, FileStore, Folder, FolderUse, Settings, StoredRules};
use confed_store::load::{LoadOptions, Skipped, read_text};

use super::arguments::FederationArguments;
use super::config::Config;
use super::failure::Failure;
use super::terminal::printable;
use super::{demo, progress};

pub const NO_STORES: &str = "there are no stores; name one with --store NAME=FILE";

/// The configuration, with the flags applied.
pub struct Setup {
    pub config: Config,
    pub settings: Settings,
    demo: bool,
}

impl Setup {
    pub fn new(arguments: &FederationArguments) -> Result<Self, Failure> {
        let mut config = arguments.config.as_deref().map_or_else(|| Ok(Config::default()), Config::read)?;
        let mut flagged = BTreeSet::new();
        for (name, location) in &arguments.stores {
            let store = config.stores.entry(name.clone()).or_default();
            // The first flag for a store replaces its configured files or endpoint, and later flags add to it.
            if flagged.insert(name) {
                (store.files, store.endpoint) = (Vec::new(), None);
            }
            if !location.starts_with("http://") && !location.starts_with("https://") {
                store.files.push(location.into());
            } else if store.endpoint.replace(location.clone().into()).is_some() {
                return Err(Failure::Usage(format!("store {name:?} is given two endpoints; give each its own name")));
            }
        }
        if !arguments.paths.is_empty() {
            config.paths.clone_from(&arguments.paths);
        }
        config.lenient |= arguments.lenient;
        if let Some(contact) = arguments.contact.as_ref().or(config.contact.as_ref()) {
            confed_client::set_contact(contact).map_err(|error| Failure::Usage(error.to_string()))?;
        }
        let allowed =
            if arguments.allow_service.is_empty() { &config.access.allow_services } else { &arguments.allow_service };
        let settings = Settings {
            data: arguments.data.clone().or(config.data.clone()).filter(|_| !arguments.demo),
            limits: config.limits.resolved(),
            index: config.index.with_defaults(confed_index::Settings::default()),
            allow_services: allowed.clone(),
            prefixes: config.prefixes.clone(),
            ..Settings::default()
        };
        Ok(Self { config, settings, demo: arguments.demo })
    }

    /// The user of a command is its operator too, so the time limit may also be raised.
    pub fn with_timeout(mut self, timeout: Option<Duration>) -> Self {
        self.settings.limits.query_time = timeout.unwrap_or(self.settings.limits.query_time);
        self
    }

    /// For the commands that run no query of the user's, and whose work grows only with the stores.
    pub fn without_time_limit(self) -> Self {
        self.with_timeout(Some(Duration::MAX))
    }

    /// Opens the data folder, and adds the rules and the stores.
    pub fn open(&self) -> Result<Federation, Failure> {
        self.fill(Federation::open(self.settings.clone())?)
    }

    /// For one-shot, read-only commands. The stores that their flags add are not saved in the data folder.
    pub fn open_existing(&self) -> Result<Federation, Failure> {
        let mut settings = Settings { folder_use: FolderUse::Read, ..self.settings.clone() };
        if let Some(folder) = settings.data.take_if(|folder| !folder.exists())
            && self.config.stores.is_empty()
        {
            require_folder(&folder)?;
        }
        self.fill(Federation::open(settings)?)
    }

    /// Adds the stores and the rules that the flags and the configuration name.
    fn fill(&self, federation: Federation) -> Result<Federation, Failure> {
        let rules = self.rules()?;
        let (mut stores, mut remotes) = (Vec::<FileStore>::new(), Vec::new());
        for (name, store) in &self.config.stores {
            let table = self.config.table_settings(name)?;
            match store.remote(name)? {
                Some(settings) => remotes.push((name.clone(), settings)),
                None => stores.push(FileStore { table, ..store.resolved(name, self.settings.index) }),
            }
        }
        federation.remotes().attach(&remotes)?;
        self.read_files(&federation, |options| Ok(((), federation.files().attach(&stores, options)?)))?;
        if self.demo {
            demo::add_stores(&federation)?;
        }
        if !rules.is_empty() {
            federation.catalog().configure_rules(&rules).map_err(|error| match error {
                CatalogError::Syntax(error) => Failure::Failed(format!("the rule files together, {error}")),
                other => other.into(),
            })?;
        }
        Ok(federation)
    }

    fn rules(&self) -> Result<String, Failure> {
        let mut texts = Vec::from_iter(self.demo.then(|| demo::RULES.to_owned()));
        for file in &self.config.paths {
            let text = read_text(file)?;
            StoredRules::parse(&text, &self.settings.limits)
                .map_err(|error: CatalogError| Failure::Failed(format!("{}, {error}", file.display())))?;
            texts.push(text);
        }
        Ok(texts.join("\n"))
    }

    /// Runs `read` with a progress bar, and reports what it skipped.
    pub fn read_files<T>(
        &self,
        federation: &Federation,
        read: impl FnOnce(&LoadOptions) -> Result<(T, Vec<Skipped>), CatalogError>,
    ) -> Result<T, Failure> {
        let options = LoadOptions { lenient: self.config.lenient, ..federation.importer().file_options() };
        let (outcome, skipped) = progress::show_load(&options.progress, || read(&options))?;
        for Skipped { count, examples } in skipped {
            examples.iter().for_each(|example| tracing::warn!("skipped {}", printable(&example.to_string())));
            tracing::warn!("{}: {count} skipped in all", printable(&examples[0].document));
        }
        Ok(outcome)
    }
}

fn require_folder(folder: &Path) -> Result<(), Failure> {
    let missing = || Failure::Failed(format!("there is no data folder {}; `confed load` makes one", folder.display()));
    if folder.is_dir() { Ok(()) } else { Err(missing()) }
}

/// A mistyped path, or a volume that is not mounted, must not pass for a data folder without stores.
pub fn require_data_folder(folder: &Path) -> Result<(), Failure> {
    require_folder(folder)?;
    if Folder::open(folder, Access::Read, None).map_err(CatalogError::from)?.is_new() {
        return Err(Failure::Failed(format!("{} is not a data folder; `confed load` makes one", folder.display())));
    }
    Ok(())
}
