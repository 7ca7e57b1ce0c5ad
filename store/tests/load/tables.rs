//! Tables as spreadsheets save them.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

use confed_store::load::{
    COLUMN_NAMESPACE, Column, ColumnKind, Document, Format, LoadError, LoadOptions, Loaded, Loader, TableSettings,
};
use confed_store::{Dictionary, Term};

/// Each row as its sorted cells, such as `id="007"`, and the rows sorted.
type Rows = Vec<Vec<String>>;

fn read_with(name: &str, bytes: &[u8], options: &LoadOptions) -> Result<(Rows, Loaded), LoadError> {
    let (loader, document) =
        (Loader::default(), Document { name: name.into(), format: Format::by_name(name), ..Default::default() });
    let loaded = loader.document(&document, bytes, options)?;
    let ((quads, dictionary), mut rows) =
        (loader.into_quads(&loaded, &Dictionary::default()).unwrap(), BTreeMap::<_, Vec<_>>::new());
    for (graph, [row, column, value]) in quads.iter() {
        assert!(graph.is_none() && matches!(dictionary.term(row), Term::Blank(_)));
        let name = dictionary.term(column).text().unwrap().trim_start_matches(COLUMN_NAMESPACE);
        rows.entry(row)
            .or_default()
            .push(format!("{name}={}", dictionary.term(value)).replace("http://www.w3.org/2001/XMLSchema#", ""));
    }
    Ok((sorted(rows.into_values()), loaded))
}

fn sorted<T: Into<String>>(rows: impl IntoIterator<Item = impl IntoIterator<Item = T>>) -> Rows {
    let mut rows = Rows::from_iter(rows.into_iter().map(|row| row.into_iter().map(Into::into).collect()));
    rows.iter_mut().for_each(|row| row.sort());
    rows.sort();
    rows
}

fn read(name: &str, text: impl AsRef<[u8]>) -> (Rows, String) {
    let (rows, loaded) =
        read_with(name, text.as_ref(), &LoadOptions::default()).unwrap_or_else(|error| panic!("{error}"));
    (rows, loaded.warnings.join("\n"))
}

fn refusal(name: &str, text: impl AsRef<[u8]>, options: &LoadOptions) -> String {
    read_with(name, text.as_ref(), options).map(|read| read.0).unwrap_err().to_string()
}

const CELLS: [&str; 14] = [
    "007",
    "1,5",
    "2.5",
    "",
    "",
    "Müller",
    "a;b",
    "x|y",
    "say \"hi\"",
    "two\nlines",
    " padded ",
    "5 €",
    "a\tb",
    "Smith, J.",
];

/// One of the ways in which a program may save the rows. It gives whether that has to be told in a warning.
fn saved(rng: &mut fastrand::Rng, rows: &[Vec<&str>]) -> (String, Vec<u8>, bool) {
    let (separator, end) = ([",", ";", "\t", "|"][rng.usize(..4)], ["\n", "\r\n", "\r"][rng.usize(..3)]);
    let (quotes_all, pads, width) = (rng.u8(..4) == 0, rng.bool(), rows[0].len() + rng.usize(..2));
    let quoted = |cell: &&str| match quotes_all
        || cell.contains(separator)
        || cell.contains(['"', '\n'])
        || cell.trim() != *cell
    {
        true => format!("\"{}\"", cell.replace('"', "\"\"").replace('\n', end)),
        false => cell.to_string(),
    };
    let line = |row: &[&str], pads: bool| {
        let padding = separator.repeat(if pads { width - row.len().max(1) } else { 0 });
        Vec::from_iter(row.iter().map(quoted)).join(separator) + &padding + end
    };
    let has_title = rng.u8(..3) == 0;
    let mut text = if has_title {
        line(&["Cohort 3 (second visit)"], pads) + &line(&[], pads).repeat(rng.usize(..2))
    } else {
        String::new()
    };
    for row in rows {
        text += &(line(&[], pads).repeat(usize::from(rng.u8(..5) == 0)) + &line(row, true));
    }
    text.truncate(text.len() - if rng.bool() { end.len() } else { 0 });
    let utf16 = |order: fn(u16) -> [u8; 2]| Vec::from_iter(format!("\u{feff}{text}").encode_utf16().flat_map(order));
    let (bytes, is_legacy) = match rng.u8(..5) {
        0 => (text.clone().into_bytes(), false),
        1 => (format!("\u{feff}{text}").into_bytes(), false),
        2 => (utf16(u16::to_le_bytes), false),
        3 => (utf16(u16::to_be_bytes), false),
        _ => (encoding_rs::WINDOWS_1252.encode(&text).0.into_owned(), true),
    };
    (if separator == "\t" && rng.bool() { "t.tsv" } else { "t.CSV" }.to_owned(), bytes, has_title || is_legacy)
}

#[test]
fn a_table_reads_the_same_however_it_was_saved() {
    let (mut rng, headers) = (
        fastrand::Rng::with_seed(1),
        [("Größe", "Größe"), ("Age (years)", "Age_years_"), ("hpo-id", "hpo-id"), ("a, b", "a_b")],
    );
    for _ in 0..1500 {
        let headers = &headers[..rng.usize(2..=4)];
        let mut rows = vec![Vec::from_iter(headers.iter().map(|header| header.0))];
        for _ in 0..rng.usize(1..6) {
            rows.push(Vec::from_iter(headers.iter().map(|_| CELLS[rng.usize(..CELLS.len())])));
        }
        let cells = |row: &Vec<&str>| {
            let filled = headers.iter().zip(row).filter(|(_, cell)| !cell.is_empty());
            Vec::from_iter(filled.map(|(header, cell)| format!("{}={}", header.1, Term::String(cell))))
        };
        let (name, bytes, is_told) = saved(&mut rng, &rows);
        let ((got, warnings), shown) = (read(&name, &bytes), String::from_utf8_lossy(&bytes));
        assert_eq!(got, sorted(rows[1..].iter().map(cells).filter(|row| !row.is_empty())), "{name}: {shown:?}");
        assert!(!is_told || !warnings.is_empty(), "{shown:?}");
    }
}

#[test]
fn what_is_guessed_is_told() {
    let cases: [(&[u8], &[&str], &str); 13] = [
        (b"id,n\n007,1\n", &["id=\"007\"", "n=\"1\""], ""),
        (b"sep=;\nid,n;m\n1,2;3", &["id_n=\"1,2\"", "m=\"3\""], ""),
        (b"id;n\nA;1,5", &["id=\"A\"", "n=\"1,5\""], ""),
        (b"id, n\n a , \"b, c\"", &["id=\"a\"", "n=\"b, c\""], ""),
        (b"id,n,,\n\"Long\" QT,5\" disk", &[r#"id="\"Long\" QT""#, r#"n="5\" disk""#], ""),
        (
            b"n,n,n_2\n1,2,3",
            &["n=\"1\"", "n_2_=\"2\"", "n_2=\"3\""],
            "column 2 repeats the header n, and is named col:n_2_",
        ),
        (b",n\n0,1", &["column_1=\"0\"", "n=\"1\""], "column 1 has no header, and is named col:column_1"),
        (b"id,\n1,2", &["id=\"1\"", "column_2=\"2\""], "column 2 has no header"),
        (b"id,n\n1,2\nid,n\n", &["id=\"1\"", "n=\"2\""], "line 3 repeats the header"),
        (
            b"Export\nDate,2024-05-01,,\nid,2023,2024,x\na,1,,y",
            &["id=\"a\"", "2023=\"1\"", "x=\"y\""],
            "line 3 is taken for the header",
        ),
        (b"#made by a tool, v2\n#id\tn\tm\n1\t2\t", &["_id=\"1\"", "n=\"2\""], "line 2 is taken for the header"),
        (b"name\nM\xfcller", &["name=\"Müller\""], "line 2 is not UTF-8, so the table is read as Windows-1252"),
        (b"name\n\nAda", &["name=\"Ada\""], "if it is a title, delete it"),
    ];
    for (text, row, warning) in cases {
        let ((rows, warnings), shown) = (read("t.csv", text), String::from_utf8_lossy(text));
        assert_eq!(rows, sorted([row.iter().copied()]), "{shown}");
        assert!(warnings.contains(warning) && warning.is_empty() == warnings.is_empty(), "{shown}\n{warnings}");
    }
    assert_eq!(read("t.tsv", "name\nSmith, J.\nDoe, A.\n").0, sorted([["name=\"Doe, A.\""], ["name=\"Smith, J.\""]]));
    assert_eq!(read("t.csv", "n\n1\n1\n").0.len(), 2);
}

#[test]
fn a_header_is_told_from_a_title_and_from_data() {
    // The text, its columns, its number of rows, and a warning.
    let cases = [
        ("\"gene\"\t\"in\"\n\"a\"\t\"HBB\"\t\"liver\"\n\"b\"\t\"F8\"\t\"lung\"", "column_1 gene in", 2, "row names"),
        ("\"gene\" \"in\"\n\"1\" \"HBB\" \"red cell\"\n\"2\" \"F8\" NA", "column_1 gene in", 2, "row names"),
        ("count\nHBB\t10\nF8\t3", "column_1 count", 2, "row names"),
        ("mean;fold\nHBB;1,5e-3;1e-5\nF8;2;3", "column_1 fold mean", 2, "row names"),
        ("Cohort\nid\tn\na\t1", "id n", 1, "line 2 is taken"),
        ("Date\t2024-05-01\nid\tn\tm\na\t1\t2", "id m n", 1, "line 2 is taken"),
        ("gene,,\nHBB,1,2\nF8,3,4", "column_2 column_3 gene", 2, "column 2 has no header"),
        ("id,n,,\ns1,Ann,x,y\ns2,Bo,z,w", "column_3 column_4 id n", 2, "column 3 has no header"),
        ("Plate 1,,\n,1,2\nA,5,6", "1 2 column_1", 1, "line 2 is taken"),
        ("Plate 1,,,Date: 2024-01-01\n,,,\ngene,n,x,y\nHBB,1,2,3", "gene n x y", 1, "line 3 is taken"),
        (",,mean value\nA,x,1\nB,y,2", "column_1 column_2 mean_value", 2, "column 1 has no header"),
        ("id,in,,,,\na,b,,,,\nc,d,,,,a note\ne,f,,,,", "column_6 id in", 3, "column 6 has no header"),
        ("# made by x, version 2\nid,n\na,1", "id n", 1, "line 2 is taken"),
        ("# x,y\n1,2", "_x y", 1, ""),
        ("id,m²\na,1", "id m²", 1, "in full, as <urn:confed:column:m²>"),
        ("id,signs\nP1,HP:1;HP:2\nP2,HP:3;HP:4", "id signs", 2, ""),
        ("signs\nHP:1;HP:2\nHP:3;HP:4", "signs", 2, ""),
        ("name\nAda Lovelace\nAlan Turing", "name", 2, ""),
        ("#source: lab\n#date: x\n#by: y\nid;name\nA;a", "id name", 1, "line 4 is taken"),
        ("Cohort\nsource: lab\ndate: x\n\nid;name\nA;a", "id name", 1, "line 5 is taken"),
        (&("##contig=<ID=1>\n".repeat(250) + "#CHROM\tPOS\n1\t2"), "POS _CHROM", 1, "line 251 is taken"),
        ("#saved today, by Ann\nid,name\nA,a", "id name", 1, "line 2 is taken"),
        ("Patients, May\n\nid,name\nA,a", "May Patients", 2, "if it is a title"),
        ("Patients, May\nid,name\n1,a\n2,b", "May Patients", 3, "if it is a title"),
        ("id,n\na,NA\nb,1\nc,2", "id n", 3, ""),
        ("By,Ann\nDay,Monday\n\nwell,od\nA,0.1", "Ann By", 3, "if it is a title"),
        ("Growth,,\nstrain,0,24\nwt,0.1,0.5", "Growth column_2 column_3", 2, "if it is a title"),
        ("chr1\t100\nchr2\t300", "100 chr1", 1, "looks like data"),
        ("id\tchr,pos,ref\n1\t1,100,A", "chr_pos_ref id", 1, ""),
        ("Name, first;Weight, kg\nA, Ann;70,5", "Name_first Weight_kg", 1, "could separate"),
        ("id,n\na,1\n# rerun\nb,2", "id n", 3, "line 3 looks like a comment"),
        ("share\n0,5\n0,25", "share", 2, "one column"),
        ("signs\nHP:1|HP:2\nHP:3|HP:4\nHP:5", "signs", 3, ""),
        ("id n\na 1\nb 2", "id_n", 2, "if spaces separate"),
        ("id\tnote\n1\t\"open\n2\tx\n3\tshut\"\n4\ty", "id note", 2, "line 2 has a quoted cell that seems to hold"),
        ("id,n\na,1\nTotal:,1\n\nMade by Ann,", "id n", 3, "line 3 looks like a total"),
        ("id,n\nsum,1\nb,2", "id n", 2, ""),
        ("id,n\n", "", 0, "has no rows"),
        ("", "", 0, "has no rows"),
    ];
    for (text, columns, count, warning) in cases {
        let (rows, warnings) = read("t.csv", text);
        let names = BTreeSet::from_iter(rows.iter().flatten().filter_map(|cell| Some(cell.split_once('=')?.0)));
        assert_eq!((Vec::from_iter(names).join(" "), rows.len()), (columns.to_owned(), count), "{text}");
        assert!(warnings.contains(warning) && warning.is_empty() == warnings.is_empty(), "{text}\n{warnings}");
    }
}

#[test]
fn a_fault_is_named_with_its_line() {
    let cases: [(&str, &[u8], &str); 7] = [
        ("t.csv", b"id,sign\na,pain\nb,fever, cough, rash\nc,none", "line 3: the row has 4 cells"),
        ("t.csv", b"a,b\n1,2\n3,\"4\n5,6\n", "t.csv, line 3: a cell opens with a quote that is never closed"),
        ("t.csv", b"a,b\n1,\"2\n3,\"4\"\n", "line 2: a quoted cell goes on after its closing quote, on line 3"),
        ("t.csv", b"a,b\r1,2\rSmith, J.,3\r4,5", "line 3: the row has 3 cells, and the header 2"),
        ("t.csv", b"a,b\n\xc3\xa9,1\n\xe9,2", "line 3: this line is not UTF-8, although line 2 is"),
        ("t.csv", b"PK\x03\x04....xl/workbook.xml", "this is a spreadsheet's workbook"),
        ("t.txt", b"id,name\n1,Ada\n", "this is a table, not RDF; end its name in .csv"),
    ];
    for (name, text, message) in cases {
        let error = refusal(name, text, &LoadOptions::default());
        assert!(error.contains(message), "{error}");
    }
}

#[test]
fn rdf_under_the_name_of_a_table_is_read_as_rdf() {
    assert_eq!(read("facts.tsv", "_:a\t<urn:x:p>\t\"1\"\t.\n").0, sorted([["urn:x:p=\"1\""]]));
}

fn configured(columns: &[(&str, ColumnKind)], rest: TableSettings) -> LoadOptions {
    let column =
        |(name, kind): &(&str, ColumnKind)| (name.to_string(), Column { kind: kind.clone(), split: Some("|".into()) });
    let (columns, prefixes) = (columns.iter().map(column).collect(), [("HP".into(), "urn:x:HP_".into())].into());
    LoadOptions { table: Arc::new(TableSettings { columns, prefixes, ..rest }), ..LoadOptions::default() }
}

fn typed(name: &str) -> ColumnKind {
    ColumnKind::typed(format!("http://www.w3.org/2001/XMLSchema#{name}")).unwrap()
}

#[test]
fn a_column_gets_the_terms_that_its_settings_ask_for() {
    let template = ColumnKind::Template("urn:x:".into(), "#it".into());
    let columns = [
        ("n", typed("decimal")),
        ("ok", typed("boolean")),
        ("at", typed("dateTime")),
        ("id", template),
        ("hp", ColumnKind::Prefixed),
    ];
    let options =
        configured(&columns, TableSettings { decimal_comma: true, missing: vec!["NA".into()], ..Default::default() });
    let text = "n;ok;at;id;hp;s\n-1,5;TRUE;2024-05-06 07:08;é a>#%;HP:1 | http://example.org/2;NA\n";
    let wanted = [
        "n=\"-1.5\"^^<decimal>",
        "ok=\"true\"^^<boolean>",
        "at=\"2024-05-06T07:08:00\"^^<dateTime>",
        "id=<urn:x:é%20a%3E%23%25#it>",
        "hp=<urn:x:HP_1>",
        "hp=<http://example.org/2>",
    ];
    assert_eq!(read_with("t.csv", text.as_bytes(), &options).unwrap().0, sorted([wanted]));

    let numbers = configured(&[("i", typed("integer")), ("d", typed("decimal"))], TableSettings::default());
    let rows = read_with("t.csv", b"i,d\n41.0|1e+05,1.5E-05|-1.2345E+03|.5e1|0E0|12e2", &numbers).unwrap().0;
    let decimals = ["0.000015", "-1234.5", "5.0", "0.0", "1200.0"].map(|number| format!("d=\"{number}\"^^<decimal>"));
    assert_eq!(
        rows,
        sorted([decimals.iter().map(String::as_str).chain(["i=\"41\"^^<integer>", "i=\"100000\"^^<integer>"])])
    );

    let stated = TableSettings {
        separator: Some(':'),
        header_line: Some(2),
        encoding: Some(encoding_rs::WINDOWS_1251),
        ..Default::default()
    };
    let (rows, loaded) = read_with("t.csv", b"x:\"y\na:b\n\xe4\xe0:1,2", &configured(&[], stated)).unwrap();
    assert_eq!((rows, loaded.warnings), (sorted([["a=\"да\"", "b=\"1,2\""]]), Vec::new()));
}

#[test]
fn a_cell_that_does_not_fit_its_column_is_refused_or_skipped() {
    let cases = [
        (typed("integer"), "1.234", "is no xsd:integer"),
        (typed("decimal"), "1,5", "see `decimal_comma`"),
        (typed("integer"), "1.23457E+11", "is no xsd:integer"),
        (typed("short"), "40000", "out of that type's range"),
        (typed("dateTimeStamp"), "2024-05-06 07:08", "+01:00"),
        (typed("integer"), "41.000", "is no xsd:integer"),
        (typed("decimal"), "1E-50", "an exponent needs xsd:double"),
        (typed("double"), "-NaN", "is no xsd:double"),
        (typed("date"), "01/02/2024", "write it as in 2024-12-31"),
        (ColumnKind::Prefixed, "0001250", "has no prefix"),
        (ColumnKind::Prefixed, "hp:1", "the unknown prefix `hp:`"),
        (ColumnKind::Prefixed, "HP:1;MONDO:2", "give the column a `split`"),
    ];
    for (kind, cell, why) in cases {
        let (text, options) = (format!("id\tv\na\t{cell}\n"), configured(&[("v", kind)], TableSettings::default()));
        let error = refusal("t.tsv", &text, &options);
        assert!(
            error.starts_with(&format!("t.tsv, line 2: {cell:?} in the column v ")) && error.contains(why),
            "{error}"
        );
        let (rows, loaded) = read_with("t.tsv", text.as_bytes(), &LoadOptions { lenient: true, ..options }).unwrap();
        assert_eq!((rows, loaded.skipped[0].count), (sorted([["id=\"a\""]]), 1));
    }
}
