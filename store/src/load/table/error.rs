//! Why a table, or a row or a cell of it, cannot be read.

#[derive(Debug, thiserror::Error)]
pub enum TableFault {
    #[error(
        "a cell opens with a quote that is never closed; the file may be cut off, or the cell needs its quotes doubled"
    )]
    OpenQuote,
    #[error("a quoted cell goes on after its closing quote, on line {0}; write a quote inside a cell as two")]
    AfterQuote(u64),
    #[error("this line is not UTF-8, although line {0} is; save the table as UTF-8, or set its `encoding`")]
    MixedEncodings(u64),
    #[error(
        "the row has {cells} cells, and the header {columns}; a cell that holds the separator needs quotes around it"
    )]
    TooManyCells { cells: usize, columns: usize },
    #[error("{value:?} in the column {column} {why}")]
    Cell { column: String, value: String, why: Box<CellFault> },
    #[error("the configuration has a column {name}, and no table does; there are {}", .columns.join(", "))]
    NoSuchColumn { name: String, columns: Vec<String> },
}

#[derive(Debug, thiserror::Error)]
pub enum CellFault {
    #[error("is no xsd:{datatype}; {advice}")]
    NotOfType { datatype: String, advice: &'static str },
    #[error("has no prefix; write it as in HP:0001250, or give the column a `template`")]
    NoPrefix,
    #[error("has the unknown prefix `{0}:`; declare it under [prefixes]")]
    UnknownPrefix(String),
    #[error("makes no valid IRI; if the cell has several values, give the column a `split`")]
    NoIri,
}
