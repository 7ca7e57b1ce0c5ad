//! Counts and suggestions, worded the same way in every message.

/// As in `1 row` and `1,200 rows`, for a noun whose plural takes an `s`.
pub fn counted(count: u64, noun: &str) -> String {
    format!("{} {noun}{}", grouped(count), if count == 1 { "" } else { "s" })
}

/// With commas between the thousands.
pub fn grouped(number: u64) -> String {
    if number < 1000 { number.to_string() } else { format!("{},{:03}", grouped(number / 1000), number % 1000) }
}

/// The candidate that `name` is most likely a misspelling of.
pub fn nearest<'a>(name: &str, candidates: impl IntoIterator<Item = &'a str>) -> Option<&'a str> {
    let name = name.get(..name.len().min(256))?.to_lowercase();
    let distances =
        candidates.into_iter().map(|other| (strsim::damerau_levenshtein(&name, &other.to_lowercase()), other));
    distances.min().filter(|&(distance, _)| distance <= 1 + name.len() / 3).map(|(_, other)| other)
}

/// A score to four decimals. It is rounded down, so that only a whole match shows as 1.
pub fn rounded_score(score: f64) -> f64 {
    (score * 1e4).floor() / 1e4
}
