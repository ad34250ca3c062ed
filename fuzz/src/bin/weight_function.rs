//! Any bytes are refused as damaged, or give a weight function that has just those bytes and works.

#![no_main]

use levysketch::base::codec::{Reader, Writer};
use levysketch::base::error::Error;
use levysketch::weight::WeightFunction;

libfuzzer_sys::fuzz_target!(|input: &[u8]| {
    let mut reader = Reader(input);
    let g = match WeightFunction::decode(&mut reader) {
        Ok(g) => g,
        Err(error) => return assert!(matches!(error, Error::Stored(_)), "{error:?}"),
    };
    let mut written = Writer::default();
    g.encode(&mut written);
    assert_eq!(written.0, input[..input.len() - reader.0.len()]);
    assert!(!g.to_string().is_empty() && g.value(1.5) >= 0.0);
    let (a, b) = (0.7, 0.3);
    if let Ok(level) = g.level(a, b) {
        let (low, high) = g.bounds(a, b, 1);
        assert!(
            low <= level && level <= high,
            "{g:#}: {low}, {level}, {high}"
        );
    }
});
