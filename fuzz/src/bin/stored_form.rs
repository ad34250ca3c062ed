//! Any bytes in a valid frame are refused as damaged, or give something that works.
//!
//! The input's first byte chooses the format version, and the rest is what the frame holds.

#![no_main]

use levysketch::base::error::Error;
use levysketch::format::exercise::{exercise, framed};
use levysketch::format::frame::VERSION;
use levysketch::format::load;

libfuzzer_sys::fuzz_target!(|input: &[u8]| {
    let [choice, content @ ..] = input else {
        return;
    };
    match load(&framed(1 + u16::from(*choice) % VERSION, content)) {
        Ok(stored) => {
            let saved = exercise(&stored);
            assert_eq!(exercise(&load(&saved).unwrap()), saved);
        }
        Err(error) => assert!(matches!(error, Error::Stored(_)), "{error:?}"),
    }
});
