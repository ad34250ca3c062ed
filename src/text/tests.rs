//! The searches against plain loops. tests/test_tokenizers.py compares the grammars with Python's.

use proptest::prelude::*;
use proptest::test_runner::RngSeed;

use super::count_lines;
use super::json::Reflow;
use super::search::{Matches, find, matches, portable_matches};

const NEEDLES: [u8; 3] = *b",\0\xff";

/// Up to several vectors of bytes, each from `alphabet`.
fn text_of(alphabet: &'static [u8]) -> impl Strategy<Value = Vec<u8>> {
    prop::collection::vec(prop::sample::select(alphabet), 0..300)
}

fn reflowed(pieces: &[&[u8]]) -> (Vec<u8>, bool) {
    let (mut reflow, mut text) = (Reflow::new(true), Vec::new());
    for piece in pieces {
        let mut output = vec![0; piece.len()];
        reflow.rewrite(piece, &mut output);
        text.extend(output);
    }
    (text, reflow.is_complete())
}

#[test]
fn reflow_puts_each_record_of_an_array_on_a_line() {
    let (text, is_complete) = reflowed(&[b"[{\"a\":\r\n[1,2]},\n{\"\\\"],\":0}]"]);
    assert_eq!(text, b" {\"a\":  [1,2]}\n {\"\\\"],\":0}\n");
    assert!(is_complete);
}

proptest! {
    #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), ..ProptestConfig::default() })]

    #[test]
    fn searches_agree_with_a_loop(data in text_of(b"aaaaaaaaaaaaaaaa,\0\xff"), from in 0..300usize) {
        let from = from.min(data.len());
        let all: Vec<_> = (from..data.len()).filter(|&at| NEEDLES.contains(&data[at])).collect();
        prop_assert_eq!(find(&data, from, NEEDLES), *all.first().unwrap_or(&data.len()));
        prop_assert_eq!(Matches::new(&data, from, NEEDLES).collect::<Vec<_>>(), all);
        for chunk in data.as_chunks().0 {
            prop_assert_eq!(matches(chunk, NEEDLES), portable_matches(chunk, NEEDLES));
        }
    }

    #[test]
    fn crlf_counts_as_one_line_end(data in text_of(b"a\r\n")) {
        let text = std::str::from_utf8(&data).unwrap().replace("\r\n", "\n");
        prop_assert_eq!(count_lines(&data), text.matches(['\r', '\n']).count());
    }

    #[test]
    fn reflow_does_not_depend_on_the_pieces(data in text_of(b"[]{},\"\\\na"), size in 1..9usize) {
        let pieces: Vec<_> = data.chunks(size).flat_map(|piece| [piece, &[]]).collect();
        prop_assert_eq!(reflowed(&pieces), reflowed(&[&data]));
    }
}
