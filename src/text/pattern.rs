//! Divides lines into fields by regular expressions, in time linear in their length.

use regex::bytes::Regex;

use super::texts::Texts;
use crate::base::error::{Error, Result};
use crate::base::memory;

/// Regexes whose named groups are fields. The first regex that is found in a line divides it.
///
/// The regex engine is several times as fast where it never has two ways to go on. So a format can
/// put such a regex first, for its usual lines, and a more lenient one after it.
#[derive(Debug)]
pub struct Pattern {
    regexes: Vec<Regex>,
    names: Vec<String>,
}

/// Where a pattern's fields are in some lines.
#[derive(Debug, PartialEq, Eq)]
pub struct Fields {
    /// Whether each line matched.
    pub matched: Vec<bool>,
    /// For each field, its start and its end in each line, by turns. An absent field is empty.
    pub bounds: Vec<Vec<i32>>,
}

impl Pattern {
    pub fn new(regexes: &[String]) -> Result<Self> {
        let compile = |text: &String| Regex::new(text).map_err(|e| Error::Value(e.to_string()));
        let regexes: Vec<_> = regexes.iter().map(compile).collect::<Result<_>>()?;
        let mut names = Vec::<String>::new();
        for name in regexes.iter().flat_map(Regex::capture_names).flatten() {
            if !names.iter().any(|known| known == name) {
                names.push(name.into());
            }
        }
        Ok(Self { regexes, names })
    }

    /// The names of the fields, in the order of their first groups.
    pub fn names(&self) -> &[String] {
        &self.names
    }

    pub fn fields(&self, lines: Texts) -> Result<Fields> {
        // Threads that shared a regex would contend for its scratch space, so each call has clones.
        let mut searches: Vec<_> = (self.regexes.iter())
            .map(|regex| (regex.clone(), regex.capture_locations(), self.groups(regex)))
            .collect();
        let mut matched = memory::vec_for(lines.len())?;
        let bounds = self.names.iter().map(|_| memory::vec_for(2 * lines.len()));
        let mut bounds: Vec<Vec<i32>> = bounds.collect::<Result<_>>()?;
        for span in lines.spans() {
            let line = &lines.content[span.clone()];
            let found = searches.iter_mut().find_map(|(regex, places, groups)| {
                regex.captures_read(places, line)?;
                Some((&*places, &*groups))
            });
            matched.push(found.is_some());
            for (field, bounds) in bounds.iter_mut().enumerate() {
                let place = found.and_then(|(places, groups)| places.get(groups[field]?));
                let (start, end) = place.unwrap_or((0, 0));
                bounds.extend([start, end].map(|at| (span.start + at) as i32));
            }
        }
        Ok(Fields { matched, bounds })
    }

    /// The number of each field's group in `regex`.
    fn groups(&self, regex: &Regex) -> Vec<Option<usize>> {
        let group = |name: &String| regex.capture_names().position(|own| own == Some(name));
        self.names.iter().map(group).collect()
    }
}
