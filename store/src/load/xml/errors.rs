//! Syntax errors in RDF/XML.

use std::fmt::Display;

use oxrdfio::RdfFormat;

use crate::load::Cause;
use crate::load::flaws::undeclared_prefix;

pub(super) fn malformed(message: impl Display) -> Cause {
    Cause::syntax(RdfFormat::RdfXml, message)
}

pub(super) fn undeclared(prefix: &str) -> Cause {
    malformed(undeclared_prefix(prefix))
}
