//! Maps spargebra's functions and aggregates to confed's.

use spargebra::algebra as theirs;

use crate::SemanticError;
use crate::algebra::{AggregateFunction, Function};

pub(super) fn function(function: &theirs::Function, arguments: usize) -> Result<Function, SemanticError> {
    macro_rules! by_name {
        ($($name:ident)*) => {
            match function {
                $(theirs::Function::$name => Ok(Function::$name),)*
                theirs::Function::Custom(iri) => {
                    Function::by_iri(iri.as_str(), arguments).ok_or_else(|| unknown(iri.as_str(), arguments))
                }
            }
        };
    }
    by_name! {
        Str Lang LangMatches Datatype Iri BNode Rand Abs Ceil Floor Round Concat SubStr StrLen Replace UCase LCase
        EncodeForUri Contains StrStarts StrEnds StrBefore StrAfter Year Month Day Hours Minutes Seconds Timezone Tz
        Now Uuid StrUuid Md5 Sha1 Sha256 Sha384 Sha512 StrLang StrDt IsIri IsBlank IsLiteral IsNumeric Regex Adjust
    }
}

pub(super) fn aggregate_function(function: &theirs::AggregateFunction) -> Result<AggregateFunction, SemanticError> {
    Ok(match function {
        theirs::AggregateFunction::Count => AggregateFunction::Count,
        theirs::AggregateFunction::Sum => AggregateFunction::Sum,
        theirs::AggregateFunction::Avg => AggregateFunction::Avg,
        theirs::AggregateFunction::Min => AggregateFunction::Min,
        theirs::AggregateFunction::Max => AggregateFunction::Max,
        theirs::AggregateFunction::Sample => AggregateFunction::Sample,

        theirs::AggregateFunction::GroupConcat { separator } => {
            AggregateFunction::GroupConcat { separator: separator.clone() }
        }
        theirs::AggregateFunction::Custom(iri) => return Err(unknown(iri.as_str(), 1)),
    })
}

fn unknown(iri: &str, arguments: usize) -> SemanticError {
    SemanticError::UnknownFunction { iri: iri.to_owned(), arguments }
}
