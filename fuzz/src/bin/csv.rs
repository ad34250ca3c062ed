//! The CSV tokenizer agrees with a parser that takes a byte at a time, however the text is cut.
//!
//! The input's first two bytes choose the dialect and the table, and the rest is the text.

#![no_main]

use levysketch::text::csv::{Dialect, Header, Quoting, Table, first_rows};
use levysketch::text::{FaultKind, Tokens, count_lines};

const POSITIONS: [usize; 4] = [0, 1, 2, 3];

libfuzzer_sys::fuzz_target!(|input: &[u8]| {
    let [dialect, flags, data @ ..] = input else {
        return;
    };
    let delimiters = [Some(b','), Some(b'\t'), Some(b' '), Some(b'\\'), None];
    let quotings = [Quoting::Double, Quoting::Backslash, Quoting::None];
    let dialect = Dialect {
        delimiter: delimiters[usize::from(*dialect) % 5],
        quoting: quotings[usize::from(*dialect) % 3],
    };
    check_grammar(data, dialect);
    let table = Table {
        dialect,
        width: 1 + usize::from(flags % 4),
        header: Header::new(&[b"a".to_vec(), b"b\"".to_vec()]),
        ragged: flags & 4 != 0,
        keeps_spaces: flags & 8 != 0,
        doubts_quotes: flags & 16 != 0,
    };
    check_table(data, &table);
});

fn check_grammar(data: &[u8], dialect: Dialect) {
    let (mut rest, mut expected) = (data, Vec::new());
    let mut unread = data.len();
    while let Some(row) = (unread > 0)
        .then(|| naive_row(&mut rest, dialect))
        .flatten()
    {
        unread = rest.len();
        if row
            .concat()
            .iter()
            .any(|byte| !b" \t\n\x0b\x0c\r".contains(byte))
        {
            expected.push(row);
        }
    }
    let rows = first_rows(data, dialect, usize::MAX);
    assert!(rows.len() == expected.len() || unread > 0 && rows.len() > expected.len());
    for (row, cells) in rows.iter().zip(&expected) {
        assert_eq!(&row.cells, cells);
    }
    // No row has this width, and with no header either, only the grammar is at work.
    let table = Table {
        dialect,
        width: usize::MAX,
        header: Header::new(&[]),
        ragged: true,
        keeps_spaces: false,
        doubts_quotes: false,
    };
    let (tokens, survey) = table.tokenize(data, &POSITIONS).unwrap();
    assert_eq!(tokens.fault.is_some(), unread > 0);
    assert_eq!(survey.end, data.len() - unread);
    for row in &mut expected {
        row.resize(POSITIONS.len(), Vec::new());
    }
    assert_eq!(values(&tokens), expected);
}

fn check_table(data: &[u8], table: &Table) {
    let tokenize = |data: &[u8]| table.tokenize(data, &POSITIONS).unwrap();
    let (tokens, survey) = tokenize(data);
    let rows = values(&tokens);
    // A row that wins is parsed again, on its own.
    for (row, &[start, end]) in rows.iter().zip(tokens.bounds.as_chunks().0) {
        let text = &data[start as usize..end as usize];
        let whole = table.whole_rows(text, POSITIONS.len() + 1).unwrap();
        assert_eq!((whole.bounds.len(), whole.fault), (2, None));
        assert_eq!(values(&whole)[0][..POSITIONS.len()], *row);
    }
    // A block may end at any line, and then hands on the row whose quote is open.
    let Some(feed) = data[..data.len() / 2].iter().rposition(|&b| b == b'\n') else {
        return;
    };
    let (first, first_survey) = tokenize(&data[..=feed]);
    if first.fault.is_some_and(|f| f.kind != FaultKind::OpenQuote) {
        return assert_eq!((values(&first), first.fault), (rows, tokens.fault));
    }
    let (mut second, second_survey) = tokenize(&data[first_survey.end..]);
    if let Some(fault) = &mut second.fault {
        fault.line += count_lines(&data[..first_survey.end]);
    }
    assert_eq!([values(&first), values(&second)].concat(), rows);
    assert_eq!(second.fault, tokens.fault);
    assert_eq!(first_survey.repeats + second_survey.repeats, survey.repeats);
}

/// The fields of each row, with nothing for a null.
fn values(tokens: &Tokens) -> Vec<Vec<Vec<u8>>> {
    let row = |index| {
        tokens
            .fields
            .iter()
            .map(|f| f.value(index).to_vec())
            .collect()
    };
    (0..tokens.bounds.len() / 2).map(row).collect()
}

/// Takes a row from the start of `rest`, unless its quotes are faulty.
fn naive_row(rest: &mut &[u8], dialect: Dialect) -> Option<Vec<Vec<u8>>> {
    let mut row = Vec::new();
    loop {
        row.push(naive_field(rest, dialect)?);
        match *rest {
            [] => return Some(row),
            [b'\r', b'\n', after @ ..] | [b'\r' | b'\n', after @ ..] => {
                *rest = after;
                return Some(row);
            }
            [byte, after @ ..] if Some(*byte) == dialect.delimiter => *rest = after,
            _ => return None,
        }
    }
}

fn naive_field(rest: &mut &[u8], dialect: Dialect) -> Option<Vec<u8>> {
    let is_pad = |byte: &&u8| **byte == b' ' && dialect.delimiter != Some(b' ');
    let padding = |text: &[u8]| text.iter().take_while(is_pad).count();
    let opening = padding(rest);
    if dialect.quoting == Quoting::None || rest.get(opening) != Some(&b'"') {
        let is_inside = |byte: &&u8| !b"\r\n".contains(byte) && Some(**byte) != dialect.delimiter;
        let field: Vec<_> = rest.iter().take_while(is_inside).copied().collect();
        *rest = &rest[field.len()..];
        return Some(field);
    }
    let (mut inside, mut field) = (&rest[opening + 1..], Vec::new());
    loop {
        let (byte, after) = match inside {
            [] => return None,
            [b'"', byte @ b'"', after @ ..] => (byte, after),
            [b'\\', byte @ (b'"' | b'\\'), after @ ..] if dialect.quoting == Quoting::Backslash => {
                (byte, after)
            }
            [b'"', after @ ..] => {
                *rest = &after[padding(after)..];
                return Some(field);
            }
            [byte, after @ ..] => (byte, after),
        };
        field.push(*byte);
        inside = after;
    }
}
