//! The words of a text, without case and accents.
//!
//! Invariant: each character is folded by itself, and all its cases fold alike. So if a text contains another, in any
//! case, then its words contain the other's.

use unicode_normalization::char::{canonical_combining_class, decompose_compatible};

/// An index on disk that was folded by other rules or tables is built again.
pub(super) const VERSION: (u8, [(u8, u8, u8); 2]) =
    (1, [char::UNICODE_VERSION, unicode_normalization::UNICODE_VERSION]);

/// Replaces `words` by the runs of letters and digits in the text, each with a space after it.
pub(super) fn fold(text: &str, words: &mut String) {
    words.clear();
    for c in text.chars() {
        if c.is_ascii_alphanumeric() {
            words.push(c.to_ascii_lowercase());
        } else if c.is_ascii() {
            end_word(words);
        } else {
            // Going through upper case makes `ß` and `ss` one, and the two lower-case sigmas.
            let cases = |base: char| base.to_lowercase().flat_map(char::to_uppercase).flat_map(char::to_lowercase);
            decompose_compatible(c, |base| cases(base).for_each(|lower| push(lower, words)));
        }
    }
    end_word(words);
}

fn push(c: char, words: &mut String) {
    let is_mark = canonical_combining_class(c) != 0;
    match c {
        // Accents, the vowel points of Hebrew and Arabic, and what only guides the layout: the soft hyphen and the joiners.
        '\u{300}'..='\u{8ff}' | '\u{1ab0}'..='\u{20ff}' if is_mark => {}
        '\u{ad}' | '\u{200c}' | '\u{200d}' => {}
        // Unicode does not take these apart.
        'ø' => words.push('o'),
        'ł' => words.push('l'),
        'đ' => words.push('d'),
        'æ' => words.push_str("ae"),
        'œ' => words.push_str("oe"),
        _ if !c.is_alphanumeric() && !is_mark => end_word(words),
        // Thai, Lao, Burmese, Khmer, kana and Han are written without spaces, so each character counts as a word.
        '\u{e00}'..='\u{eff}'
        | '\u{1000}'..='\u{109f}'
        | '\u{1780}'..='\u{17ff}'
        | '\u{3040}'..='\u{30ff}'
        | '\u{3400}'..='\u{9fff}'
        | '\u{20000}'..='\u{3ffff}' => {
            end_word(words);
            words.extend([c, ' ']);
        }
        _ => words.push(c),
    }
}

fn end_word(words: &mut String) {
    if !words.is_empty() && !words.ends_with(' ') {
        words.push(' ');
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn folded(text: &str) -> String {
        let mut words = String::new();
        fold(text, &mut words);
        words
    }

    #[test]
    fn words_lose_their_case_and_accents() {
        assert_eq!(folded(" Sjögren's  SYNDROME (type_2)"), "sjogren s syndrome type 2 ");
        assert_eq!(folded("Straße, Łódź; ﬁbre Cafe\u{301}s"), "strasse lodz fibre cafes ");
        assert_eq!(folded("ΟΔΌΣ οδός"), "οδοσ οδοσ ");
        assert_eq!(folded("p53遺伝子"), "p53 遺 伝 子 ");
        assert!(folded("バス") != folded("ハス") && folded("ข้าว") != folded("ขาว"), "these marks are no accents");
        assert_eq!(folded("…!"), "");
    }

    #[test]
    fn all_cases_of_a_character_fold_alike() {
        for c in (char::MIN..=char::MAX).filter(|&c| c.to_lowercase().ne([c]) || c.to_uppercase().ne([c])) {
            let own = folded(&c.to_string());
            assert_eq!(
                [c.to_lowercase().to_string(), c.to_uppercase().to_string()].map(|case| folded(&case)),
                [&*own; 2]
            );
        }
    }
}
