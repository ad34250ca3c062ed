//! The frontier's estimate on points placed by hand. The Python tests check its law.

use super::*;
use crate::base::interrupt::InterruptCheck;
use crate::weight::{Spec, WeightFunction};

/// The 2-Pareto frontier of some keys, by ascending b.
const POINTS: [(f64, f64); 4] = [(4.0, 0.1), (3.0, 0.25), (1.0, 0.5), (2.0, 0.8)];

fn estimate(spec: Spec, points: &[(f64, f64)], chosen: Option<&[bool]>, total: f64) -> Estimate {
    let g = WeightFunction::new(spec).unwrap();
    let estimator = FrontierEstimator::new(&g, 1, chosen.is_some(), 0.95).unwrap();
    let interrupt = &mut InterruptCheck::never();
    estimator
        .estimate(points, chosen, total, interrupt)
        .unwrap()
}

#[test]
fn a_point_counts_for_one_over_the_threshold_before_it() {
    let count = |chosen| estimate(Spec::Distinct, &POINTS, chosen, 9.0).value;
    assert_eq!(count(None), 1.0 + 1.0 + 1.0 / 0.8 + 1.0 / 0.5);
    assert_eq!(count(Some(&[true, false, true, false])), 1.0 / 0.5 + 1.0);
}

#[test]
fn the_first_term_comes_from_the_total_weight() {
    let found = estimate(Spec::SoftCap { tau: 3.5 }, &POINTS, None, 0.1).value;
    assert!((found - (1.0 - libm::exp(-0.35) + 1.0 + 1.0 / 0.8)).abs() < 1e-15);
}

#[test]
fn keys_whose_weight_has_faded_keep_only_the_killing() {
    let spec = Spec::Sum(vec![Spec::Distinct, Spec::Log { scale: 1.0 }]);
    let faded = [(f64::INFINITY, 0.25), (f64::INFINITY, 0.5)];
    let found = estimate(spec, &faded, None, 0.0);
    assert_eq!(found.value, 2.0);
    assert!(found.low <= 2.0 && found.high > 3.0 && found.high.is_finite());
}

#[test]
fn extreme_weights_give_an_interval_around_the_value() {
    let specs = [
        Spec::Distinct,
        Spec::Power(0.5),
        Spec::Power(0.99),
        Spec::Log { scale: 1.0 },
        Spec::SoftCap { tau: 1.0 },
    ];
    let scales = [
        (0.0, f64::INFINITY),
        (1e-309, f64::INFINITY),
        (1e-300, 1e300),
        (1e300, 1e-300),
        (1e307, 1e-320),
    ];
    for spec in specs {
        for (scale, total) in scales {
            let points = POINTS.map(|(a, b)| (a * scale, b));
            for chosen in [None, Some(&[true, false, true, false][..])] {
                if spec == Spec::Power(0.99) && scale == 0.0 {
                    continue; // Its value is beyond the range of floats.
                }
                let Estimate { value, low, high } = estimate(spec.clone(), &points, chosen, total);
                let sound = 0.0 <= low && low <= value && value <= high && low < high;
                let has_bound = total.is_finite() || spec == Spec::Distinct;
                assert!(
                    sound && high.is_finite() == has_bound,
                    "{spec} at {scale}: {low} {value} {high}"
                );
            }
        }
    }
}
