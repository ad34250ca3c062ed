//! The JSON tokenizer agrees with serde_json, but for the extensions that Python's `json` has too.

#![no_main]

use levysketch::text::json::{Reflow, tokenize};
use levysketch::text::{FaultKind, count_lines};
use serde_json::Value;
use serde_json::value::RawValue;

const NAMES: [&str; 4] = ["a", "b.c", "b.d.e", "é"];
const MAX_DEPTH: usize = 300;

libfuzzer_sys::fuzz_target!(|data: &[u8]| {
    let names = NAMES.map(|name| name.as_bytes().to_vec());
    let (tokens, _) = tokenize(data, &names, MAX_DEPTH).unwrap();
    // A record that wins is parsed again, on its own.
    for (index, &[start, end]) in tokens.bounds.as_chunks().0.iter().enumerate() {
        let (again, _) = tokenize(&data[start as usize..end as usize], &names, MAX_DEPTH).unwrap();
        assert_eq!(again.fault, None);
        for (alone, field) in again.fields.iter().zip(&tokens.fields) {
            assert_eq!(alone, &field.slice(index, 1));
        }
    }
    assert!(tokens.fault.is_none_or(|f| f.line <= count_lines(data)));
    for line in data.split(|byte| b"\r\n".contains(byte)) {
        check_line(line, &names);
    }
    Reflow::new(true).rewrite(data, &mut vec![0; data.len()]);
});

fn check_line(line: &[u8], names: &[Vec<u8>]) {
    let (tokens, numbers) = tokenize(line, names, MAX_DEPTH).unwrap();
    let has = |word: &[u8]| line.windows(word.len()).any(|window| window == word);
    let is_printable = line.iter().all(|byte| (b' '..=b'~').contains(byte));
    if is_printable && !has(b"NaN") && !has(b"Infinity") {
        for &[start, end] in tokens.bounds.as_chunks().0 {
            serde_json::from_slice::<&RawValue>(&line[start as usize..end as usize]).unwrap();
        }
    }
    let Ok(record @ Value::Object(_)) = serde_json::from_slice(line) else {
        return;
    };
    let found = NAMES.map(|name| values_at(&record, name));
    match tokens.fault.map(|fault| fault.kind) {
        None => assert_eq!(tokens.bounds.len(), 2),
        // To serde_json, a number with an enormous exponent may be 0.
        Some(FaultKind::TooLarge) => return assert!(has(b"e") || has(b"E")),
        Some(FaultKind::NotScalar(index)) => {
            return assert!(found[index].iter().any(|v| v.is_array() || v.is_object()));
        }
        Some(kind) => panic!("{kind:?} in valid JSON"),
    }
    for ((field, numbers), found) in tokens.fields.iter().zip(numbers).zip(found) {
        let Some(text) = field.iter().next().unwrap() else {
            assert!(found.is_empty());
            continue;
        };
        assert!(found.iter().any(|value| match value {
            Value::String(string) => !numbers.value(0) && string.as_bytes() == text,
            _ => {
                let written = serde_json::from_slice::<Value>(text).ok();
                numbers.value(0) == value.is_number() && written.as_ref() == Some(value)
            }
        }));
    }
}

/// What is not null under each way of reading the dots in `name`.
fn values_at<'a>(value: &'a Value, name: &str) -> Vec<&'a Value> {
    let own = value.get(name).filter(|own| !own.is_null());
    let nested = name
        .match_indices('.')
        .filter_map(|(dot, _)| Some(values_at(value.get(&name[..dot])?, &name[dot + 1..])));
    own.into_iter().chain(nested.flatten()).collect()
}
