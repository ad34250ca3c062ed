//! Simplifying keeps the function, and equal functions share their table.

use std::sync::Arc;

use super::*;
use crate::weight::canonical::{canonical, split_factor};
use crate::weight::spec::MAX_PARTS;
use crate::weight::value::value;

proptest! {
    #![proptest_config(seeded(3000))]

    #[test]
    fn simplifying_keeps_the_value_and_ends(spec in expression(), z in 1e-3..50.0) {
        let simple = canonical(spec.clone()).unwrap();
        let (factor, unit) = split_factor(&simple);
        for found in [value(&simple, 1.0, z), factor * value(&unit, 1.0, z)] {
            prop_assert!((found / value(&spec, 1.0, z) - 1.0).abs() < 1e-13);
        }
        prop_assert_eq!(canonical(simple.clone()).unwrap(), simple);
    }

    #[test]
    fn sums_commute(g in expression(), h in expression()) {
        let forward = canonical(Spec::Sum(vec![g.clone(), h.clone()])).unwrap();
        prop_assert_eq!(forward, canonical(Spec::Sum(vec![h, g])).unwrap());
    }
}

#[test]
fn multiples_share_a_table() {
    let g = weight(Spec::Log { scale: 17.0 });
    let multiple = weight(scaled(3.0, Spec::Log { scale: 17.0 }));
    assert!(Arc::ptr_eq(&g.0.shared, &multiple.0.shared));
    assert!(!Arc::ptr_eq(&g.0.shared, &weight(LOG).0.shared));

    let sum = Spec::Sum(vec![LOG, scaled(3.0, Spec::Linear)]);
    let unit = |spec| split_factor(&canonical(spec).unwrap()).1;
    assert_eq!(unit(scaled(5.0, sum.clone())), unit(sum));
}

#[test]
fn size_is_limited() {
    let deep = (0..20).fold(LOG, |inner, _| composed(LOG, inner));
    assert!(
        WeightFunction::new(deep)
            .unwrap_err()
            .to_string()
            .contains("nested")
    );
    let terms = (1..=MAX_PARTS).map(|scale| Spec::Log {
        scale: scale as f64,
    });
    let wide = Spec::Sum(terms.collect());
    assert!(
        WeightFunction::new(wide)
            .unwrap_err()
            .to_string()
            .contains("parts")
    );
}
