//! What the services and the readers of files say of a form, put in the form's own terms.
//!
//! They blame a field by its path, as in `request.bid: is negative`, and write for the command line.

use std::sync::LazyLock;

use regex::{Captures, Regex};

use super::{Clock, capital};

/// A flag and the words around it, with what a form has in their place.
const FLAGS: [(&str, &str); 14] = [
    (
        r"has no UTC offset; give --timezone, such as \S+ or \S+",
        "names no time zone; choose one under “Time zone of its times”",
    ),
    (r"give --timezone", "choose the time zone"),
    (r"give --date-order dmy, mdy or ymd", "choose the order of a date"),
    (r"give --decimal-mark point or --decimal-mark comma", "choose the decimal mark"),
    (r#"(give|with) --column (\w+=(?:"[^"]*"|\w+))"#, "$1 $2 under “Columns with other headers”"),
    (r"(?:with|give) --ignore-column", "under “Columns to leave out”, as"),
    (r"(?:for )?--column (\w+)", "the entry for $1"),
    (r"with --crs", "under “Coordinate system”"),
    (r"with --sheet", "under “Worksheet”"),
    (r"give --encoding", "name its encoding"),
    (
        r"say that it is intended with allow_overlap \(--allow-overlap\)",
        "tick the box that says that it is meant",
    ),
    (r"^the request(?: line [0-9]+)?: ", ""),
    (r"\bon line ([0-9]+)", "in row $1"),
    (r"\bline ([0-9]+)", "row $1"),
];

/// The names that a path's last word may have in a form.
const ALIASES: [(&str, &str); 7] = [
    ("lat", "y"),
    ("lon", "x"),
    ("place", "y"),
    ("place", "area"),
    ("point", "y"),
    ("package", "id"),
    ("duration", "end"),
];

/// `text` with no flag in it, and with its times on the visitor's `clock`.
pub(crate) fn reworded(text: &str, clock: Clock) -> String {
    static REWORDINGS: LazyLock<Vec<(Regex, &str)>> = LazyLock::new(|| {
        FLAGS
            .iter()
            .map(|&(flag, words)| (Regex::new(flag).expect("a fixed pattern"), words))
            .collect()
    });
    static INSTANT: LazyLock<Regex> = LazyLock::new(|| {
        Regex::new(r"[0-9]{4}-[0-9]{2}-[0-9]{2}T[0-9:.]+Z").expect("a fixed pattern")
    });
    let text = REWORDINGS
        .iter()
        .fold(text.to_owned(), |text, (flag, words)| flag.replace_all(&text, *words).into_owned());
    let on_the_clock = |found: &Captures| match found[0].parse::<clearband_market::Time>() {
        Ok(time) => clock.time(Some(time.into())),
        Err(_) => found[0].to_owned(),
    };
    INSTANT.replace_all(&text, on_the_clock).into_owned()
}

/// One line of the list at the top of a page.
pub(crate) struct Problem {
    /// The id of the field that it is about, and that field's label as HTML.
    pub(crate) field: Option<(String, String)>,
    pub(crate) text: String,
}

#[derive(askama::Template)]
#[template(
    source = r#"<p class="fault" id="fault-{{ name }}" role="alert">{{ text }}</p>"#,
    ext = "html"
)]
struct Fault<'a> {
    name: &'a str,
    text: &'a str,
}

/// Puts each of the `problems` under the label of its field in `body`, which `parts/input.html` made.
/// Users' text in a body is escaped, so it cannot pass for a label.
pub(crate) fn place(problems: &[String], body: &mut String, clock: Clock) -> Vec<Problem> {
    let place_one = |problem: &String| {
        let problem = reworded(problem, clock);
        let Some((path, text)) = problem.split_once(": ").filter(|(path, _)| is_a_path(path))
        else {
            return Problem { field: None, text: capital(&problem) };
        };
        match names_for(path).into_iter().find_map(|name| mark(body, &name, text)) {
            Some(field) => Problem { field: Some(field), text: text.to_owned() },
            None => Problem { field: None, text: format!("{}: {text}", in_words(path)) },
        }
    };
    problems.iter().map(place_one).collect()
}

fn is_a_path(text: &str) -> bool {
    text.bytes()
        .all(|byte| byte.is_ascii_lowercase() || byte.is_ascii_digit() || b"_.[]".contains(&byte))
}

/// `radio.climate` may be the field `radio_climate`, or `climate`.
fn names_for(path: &str) -> Vec<String> {
    let words: Vec<_> = path.split('.').collect();
    let tails = (0..words.len()).map(|first| words[first..].join("_"));
    let aliases = ALIASES.iter().filter(|(word, _)| words.last() == Some(word));
    tails.chain(aliases.map(|(_, name)| (*name).to_owned())).collect()
}

/// It may be the name of a file, which is left as it is.
fn in_words(path: &str) -> String {
    match path.split_once('.') {
        Some(("request" | "settings", rest)) => capital(&rest.replace(['_', '.'], " ")),
        Some(_) => path.to_owned(),
        None => capital(&path.replace('_', " ")),
    }
}

/// Gives the field's id and label, if `body` has such a field.
fn mark(body: &mut String, name: &str, text: &str) -> Option<(String, String)> {
    let (id, opening) = (format!("field-{name}"), format!(r#"<label for="field-{name}">"#));
    let start = body.find(&opening)? + opening.len();
    let label = body[start..].split_once("</label>")?.0.to_owned();
    if !body.contains(&format!(r#"id="fault-{name}""#)) {
        body.insert_str(
            start + label.len() + "</label>".len(),
            &Fault { name, text: &capital(text) }.to_string(),
        );
        let control = format!(r#"id="{id}""#);
        *body = body.replacen(
            &control,
            &format!(r#"{control} aria-invalid="true" aria-errormessage="fault-{name}""#),
            1,
        );
    }
    Some((id, label))
}

/// The same for problems that are shown away from their form.
pub(crate) fn in_plain_words(problems: &[String], clock: Clock) -> Vec<String> {
    place(problems, &mut String::new(), clock).into_iter().map(|problem| problem.text).collect()
}
