use proptest::prelude::*;

use super::*;
use crate::base::error::Error;
use crate::weight::special::complex::{self, C};

fn tabulate(density: impl Fn(f64) -> f64) -> Density {
    Density::tabulate(&mut |r| Ok(density(r))).unwrap()
}

fn encoded(density: &Density) -> Vec<u8> {
    let mut out = Writer::default();
    density.encode(&mut out);
    out.0
}

fn triangle(r: f64) -> f64 {
    (1.0 - (r - 1.3).abs()).max(0.0)
}

#[test]
fn the_exponent_matches_closed_forms_across_the_plane() {
    let mean = |z: C| complex::saturate(z) / z;
    type Case<'a> = (&'a dyn Fn(f64) -> f64, &'a dyn Fn(C) -> C, f64);
    let cases: [Case; 4] = [
        (&|r| (-r).exp() / r, &complex::ln_1p, -0.7),
        (
            &|r| r.powf(-1.5),
            &|z| complex::power(z * std::f64::consts::PI, 0.5) * 2.0,
            1e-3,
        ),
        (&|r| f64::from(r < 1.0), &|z| 1.0 - mean(z), -30.0),
        (
            &triangle,
            &|z| 1.0 - complex::exp(z * -0.3) * mean(z) * mean(z),
            -30.0,
        ),
    ];
    for (density, exact, leftmost) in cases {
        let measure = tabulate(density).measure;
        for re in [leftmost, 0.05, 1.0, 17.0, 4e3] {
            for im in [0.0, 0.3, 2.9, 11.0, 47.0, 300.0, 1e5] {
                let z = C::new(re, im);
                let error = measure.exponent(z, 1.0, 1.0, &measure.whole()) - exact(z);
                let scale = complex::abs(exact(z)).max(exact(complex::real(re)).re.abs());
                assert!(complex::abs(error) < 1e-11 * scale, "{error} at {z}");
            }
        }
    }
}

#[test]
fn jumps_are_found_to_the_last_bit() {
    let open = tabulate(|r| f64::from(0.3 < r && r < 0.7));
    let closed = tabulate(|r| f64::from((0.3..=0.7).contains(&r)));
    assert_eq!(open.measure.breaks, [0.3, 0.7]);
    assert_eq!(closed.measure.breaks, [0.3, 0.7]);
    let step = tabulate(|r| (-r).exp() * if r < 2.1 { 1.0 } else { 1.0001 });
    assert_eq!(step.measure.breaks, [2.1]);
}

#[test]
fn kinks_are_breaks_and_the_joints_of_smooth_pieces_are_not() {
    let breaks = &tabulate(triangle).measure.breaks;
    assert_eq!(breaks.len(), 3, "{breaks:?}");
    for (found, exact) in breaks.iter().zip([0.3, 1.3, 2.3]) {
        assert!((found - exact).abs() < 1e-8, "{found}");
    }
    let smooth = tabulate(|r| (-r * r).exp() + (1.0 + r).powi(-3));
    assert!(smooth.table.pieces.len() > 3 && smooth.measure.breaks.is_empty());
}

#[test]
fn a_narrow_bump_far_from_the_rest_is_found() {
    let density = tabulate(|r| (-r).exp() + (-(r - 5e3).powi(2)).exp());
    let mass = 1.0 + std::f64::consts::PI.sqrt();
    assert!((density.value(1e14) / mass - 1.0).abs() < 1e-10);
    assert!(
        density
            .measure
            .peaks
            .iter()
            .any(|peak| (peak - 5e3).abs() < 2.0)
    );
}

#[test]
fn only_a_failure_that_can_be_an_overflow_is_forgiven() {
    let error = Error::Value("the formula failed".into());
    let failing = |density: fn(f64) -> f64, from: f64, failure: fn(Error) -> Failure<Error>| {
        Density::tabulate(&mut |r| {
            if r > from {
                Err(failure(error.clone()))
            } else {
                Ok(density(r))
            }
        })
    };
    let faded = failing(|r| (-r).exp(), 709.0, Failure::Arithmetic).unwrap();
    assert!((faded.value(1.0) - 0.5).abs() < 1e-13);
    let extreme = failing(|r| (1.0 + r).powi(-2), 1e40, Failure::Arithmetic).unwrap();
    let whole = tabulate(|r| (1.0 + r).powi(-2));
    assert!((extreme.value(1e-200) / whole.value(1e-200) - 1.0).abs() < 1e-10);
    assert_eq!(
        failing(|r| (-r).exp(), 30.0, Failure::Arithmetic),
        Err(error.clone())
    );
    assert_eq!(
        failing(|r| (-r).exp(), 709.0, Failure::Other),
        Err(error.clone())
    );
}

#[test]
fn the_stored_form_is_short_and_loses_nothing() {
    for density in [
        tabulate(|r| (-r).exp() / r),
        tabulate(|r| r.powf(-1.5)),
        tabulate(triangle),
    ] {
        let bytes = encoded(&density);
        assert!(bytes.len() < 8000, "{}", bytes.len());
        let mut reader = Reader(&bytes);
        let copy = Density::decode(&mut reader).unwrap();
        assert!(reader.0.is_empty());
        assert_eq!((&copy, copy.value(0.7)), (&density, density.value(0.7)));
        for len in 0..bytes.len() {
            assert!(Density::decode(&mut Reader(&bytes[..len])).is_err());
        }
    }
}

#[test]
fn the_stored_form_keeps_its_meaning() {
    // r·ν(r) = 1 from 1 to 2, and from there r^−1.
    let bytes = [
        &[0, 1][..],
        &(-1.0_f64).to_le_bytes(),
        &1.0_f64.to_le_bytes(),
        &[1],
        &2.0_f64.to_le_bytes(),
        &[1],
        &0.0_f64.to_le_bytes(),
    ]
    .concat();
    let density = Density::decode(&mut Reader(&bytes)).unwrap();
    assert!((density.value(1e3) - (1.0 + 2.0_f64.ln())).abs() < 1e-13);
    assert_eq!(encoded(&density), bytes);
}

fn any_table() -> impl Strategy<Value = DensityTable> {
    let term = prop_oneof![4 => -3.0..3.0, 1 => -900.0..900.0, 1 => any::<f64>()];
    let piece = (
        prop_oneof![1e-15..1e-9, 0.01..3.0, 1e10..1e20],
        prop::collection::vec(term, 0..5),
    );
    let slope = || prop::option::of(prop_oneof![-1.1..1.0, -1e3..1e3]);
    (
        slope(),
        slope(),
        -340..300,
        prop::collection::vec(piece, 1..4),
    )
        .prop_map(|(below, above, octave, pieces)| {
            let mut hi = 2.0_f64.powi(octave);
            let pieces = pieces.into_iter().map(|(growth, terms)| {
                let lo = hi;
                hi *= 1.0 + growth;
                table::Piece { lo, hi, terms }
            });
            let pieces = pieces.collect();
            DensityTable {
                pieces,
                below,
                above,
            }
        })
}

proptest! {
    #[test]
    fn any_stored_table_is_refused_or_has_values(table in any_table()) {
        let mut out = Writer::default();
        stored::write(&table, &mut out);
        match Density::decode(&mut Reader(&out.0)) {
            Ok(density) => {
                for z in [0.0, 5e-324, 1e-100, 1.0, 1e100, 1e300] {
                    prop_assert!(density.value(z) >= 0.0, "{} at {z:e}", density.value(z));
                }
            }
            Err(error) => prop_assert!(matches!(error, Error::Stored(_))),
        }
    }
}
