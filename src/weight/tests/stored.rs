//! The stored form: its bytes are fixed, and no bytes upset the decoder.

use super::*;
use crate::base::codec::{Reader, Writer};
use crate::base::error::{Error, Result};
use crate::weight::canonical::{canonical, read_canonical};
use crate::weight::encoding::to_bytes;

fn decode(bytes: &[u8]) -> Result<WeightFunction> {
    WeightFunction::decode(&mut Reader(bytes))
}

/// Whatever is read must be what would be written.
fn refused_or_faithful(bytes: &[u8]) -> bool {
    let mut reader = Reader(bytes);
    match read_canonical(&mut reader) {
        Ok(spec) => [&to_bytes(&spec)[..], reader.0].concat() == bytes,
        Err(error) => matches!(error, Error::Stored(_)),
    }
}

proptest! {
    #![proptest_config(seeded(3000))]

    #[test]
    fn reads_what_it_wrote_and_nothing_shorter(spec in expression()) {
        let spec = canonical(spec).unwrap();
        let bytes = to_bytes(&spec);
        prop_assert_eq!(read_canonical(&mut Reader(&bytes)).unwrap(), spec);
        for end in 0..bytes.len() {
            prop_assert!(read_canonical(&mut Reader(&bytes[..end])).is_err());
        }
    }

    #[test]
    fn survives_changed_bytes(
        spec in expression(),
        changes in prop::collection::vec((any::<prop::sample::Index>(), any::<u8>()), 1..4),
    ) {
        let mut bytes = to_bytes(&canonical(spec).unwrap());
        for (place, byte) in changes {
            *place.get_mut(&mut bytes) = byte;
        }
        prop_assert!(refused_or_faithful(&bytes));
    }

    #[test]
    fn survives_arbitrary_bytes(
        bytes in prop::collection::vec(prop_oneof![0..9u8, any::<u8>()], 0..80),
    ) {
        prop_assert!(refused_or_faithful(&bytes));
    }
}

#[test]
fn the_bytes_are_fixed() {
    let (half, one, two) = (0.5f64.to_le_bytes(), 1f64.to_le_bytes(), 2f64.to_le_bytes());
    let levy = Spec::Levy {
        kill: 0.5,
        drift: 0.0,
        jumps: vec![(2.0, 1.0)],
        density: None,
    };
    let cases: [(Spec, &[&[u8]]); 5] = [
        (
            Spec::Sum(vec![Spec::Linear, Spec::Distinct]),
            &[&[6, 2, 0, 1]],
        ),
        (Spec::Power(0.5), &[&[2], &half]),
        (
            scaled(2.0, Spec::SoftCap { tau: 0.5 }),
            &[&[5], &two, &[4], &half],
        ),
        (
            composed(LOG, Spec::Power(0.5)),
            &[&[7, 3], &one, &[2], &half],
        ),
        (levy, &[&[8], &half, &[0; 8], &[1], &two, &one, &[0]]),
    ];
    for (spec, fields) in cases {
        assert_eq!(to_bytes(&canonical(spec).unwrap()), fields.concat());
    }
}

#[test]
fn a_weight_leaves_the_following_bytes_unread() {
    let g = WeightFunction::soft_cap(5.0).unwrap();
    let mut writer = Writer::default();
    g.encode(&mut writer);
    writer.u8(42);
    let mut reader = Reader(&writer.0);
    assert_eq!(WeightFunction::decode(&mut reader).unwrap(), g);
    assert_eq!(reader.0, [42]);
}

#[test]
fn refusals_name_their_cause() {
    let cases = [
        (vec![7; 1 << 20], "nested"),
        (vec![6, 0xff, 0xff, 0xff, 0xff, 0x0f], "length"),
        (vec![9], "newer"),
        (vec![6, 2, 1, 0], "canonical"),
        (to_bytes(&Spec::Power(1.0)), "canonical"),
        (to_bytes(&Spec::Log { scale: f64::NAN }), "scale"),
    ];
    for (bytes, cause) in cases {
        let message = decode(&bytes).unwrap_err().to_string();
        assert!(message.contains(cause), "{message}");
    }
}

#[test]
fn a_stored_function_opens_even_if_it_would_be_refused() {
    let cap = scaled(1e6, Spec::SoftCap { tau: 1e-6 });
    let inner = Box::new(Spec::Sum(vec![Spec::Power(0.5), cap]));
    let outer = Box::new(Spec::Power(0.9));
    let spec = canonical(Spec::Composed { outer, inner }).unwrap();
    let opened = WeightFunction::decode(&mut Reader(&to_bytes(&spec))).unwrap();
    assert!(opened.level(1e-7, 0.5).unwrap() > 0.0);
    assert!(WeightFunction::new(spec).is_err());
}
