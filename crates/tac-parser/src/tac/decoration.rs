//! Telling the titles and rules around a listing from statements with a mistake in them.

use super::lexer::is_blank;
use super::statement::meant_keyword;
use super::words::{self, Keyword};

/// Words that give a heading away.
const TITLE_WORDS: [&str; 14] = [
    "code",
    "tac",
    "3ac",
    "ir",
    "address",
    "intermediate",
    "generated",
    "program",
    "listing",
    "example",
    "exercise",
    "figure",
    "solution",
    "optimized",
];

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Title {
    Certain,
    /// A sentence that no statement looks like. Skipping it earns a warning.
    Likely,
}

fn is_rule_char(c: char) -> bool {
    matches!(c, '-' | '=' | '*' | '_' | '~' | '+' | '<' | '>' | '—' | '–' | '─'..='╿')
}

/// Whether `rest`, the text from the start of a line on, opens with a rule or a Markdown fence.
/// These are skipped anywhere.
pub fn starts_with_rule(rest: &str) -> bool {
    let after = rest.trim_start_matches(|c| is_rule_char(c) || is_blank(c));
    let marks = rest[..rest.len() - after.len()].chars().filter(|&c| is_rule_char(c)).count();
    if let Some(info) = rest.strip_prefix("```").or(rest.strip_prefix("~~~")) {
        let language = info.lines().next().unwrap_or_default().trim_matches(['`', '~']).trim();
        return language.chars().all(|c| c.is_alphanumeric() || matches!(c, '-' | '+' | '_'));
    }
    marks >= 3 && (after.is_empty() || after.starts_with('\n'))
}

/// Whether a line that could not be read as code is a title, given the text `below` it.
pub fn title(line: &str, below: &str) -> Option<Title> {
    let line = line.trim_matches(is_blank);
    let inner = line.trim_matches(|c| is_rule_char(c) || is_blank(c));
    let is_prose = |c: char| c.is_alphanumeric() || is_blank(c) || "-–—_.,:()'’/!?".contains(c);
    if !inner.chars().all(is_prose) {
        return None;
    }
    let opening = line.chars().take_while(|&c| is_rule_char(c)).count();
    if opening >= 3 || (opening == 2 && line.ends_with(is_rule_char)) {
        return Some(Title::Certain);
    }
    let words: Vec<_> = inner
        .split(|c: char| !c.is_alphanumeric() && c != '_')
        .filter(|it| !it.is_empty())
        .collect();
    // An operator at either end is what is left of an assignment.
    if inner.len() != line.len() || could_be_statement(inner, &words) {
        return None;
    }
    let is_title_word = |word: &&str| TITLE_WORDS.iter().any(|it| it.eq_ignore_ascii_case(word));
    let giveaways = words.iter().copied().filter(is_title_word).count();
    let is_capitalized = |word: &&str| {
        word.starts_with(char::is_uppercase) && word.chars().skip(1).any(char::is_lowercase)
    };
    let capitalized = words.iter().any(is_capitalized);
    let is_underlined = starts_with_rule(below.strip_prefix('\n').unwrap_or(below));
    let long_words = words.iter().filter(|word| word.chars().count() >= 4).count();
    if giveaways >= 2 || giveaways == words.len() || (giveaways == 1 && capitalized) {
        Some(Title::Certain)
    } else {
        let is_sentence = capitalized
            && long_words >= 2
            && (words.len() >= 3 || words.iter().all(is_capitalized));
        (is_sentence
            || (long_words >= 1 && (inner.ends_with(':') || (is_underlined && capitalized))))
            .then_some(Title::Likely)
    }
}

/// Whether the line has a statement's keyword, or a slip for one, where a statement would.
fn could_be_statement(line: &str, words: &[&str]) -> bool {
    let Some(first) = words.iter().find(|word| !word.starts_with(|c: char| c.is_ascii_digit()))
    else {
        return true;
    };
    let opens = match words::keyword(first) {
        // "End of code" and "Output of the generator:" are headings all the same.
        Some(Keyword::End) => false,
        Some(Keyword::Print | Keyword::Read) => !line.ends_with(':'),
        Some(_) => true,
        None => {
            meant_keyword(first).is_some()
                || ["while", "for", "pop"].contains(&&*first.to_lowercase())
        }
    };
    let acts = |word: &&str| {
        matches!(words::keyword(word), Some(Keyword::Goto | Keyword::Call | Keyword::Return))
    };
    let is_call =
        line.split_once('(').is_some_and(|(name, _)| name.ends_with(char::is_alphanumeric));
    opens || is_call || words.iter().any(acts)
}
