//! Bounds and limits on a never contradict a computed level, and are tight enough to be of use.

use libm::exp2;

use super::*;
use crate::weight::grid;

fn basic() -> impl Strategy<Value = WeightFunction> {
    let parameter = || prop::sample::select(vec![1.0, 0.3, 1e-200, 1e-12, 1e12, 1e200]);
    let powers = vec![0.0, 1e-9, 0.25, 0.5, 0.75, 0.99, 1.0 - 1e-9, 1.0];
    let function = prop_oneof![
        prop::sample::select(powers).prop_map(Spec::Power),
        prop::sample::select(vec![1.0, 1e-100, 1e12]).prop_map(|scale| Spec::Log { scale }),
        prop::sample::select(vec![1.0, 1e-12, 1e100]).prop_map(|tau| Spec::SoftCap { tau }),
    ];
    (parameter(), function).prop_map(|(c, function)| weight(scaled(c, function)))
}

/// Ordinary and extreme values, with the nodes of the grid and their neighbours.
fn any_a() -> impl Strategy<Value = f64> {
    let node = (0..=grid::LAST_COLUMN).prop_map(grid::column_a);
    prop_oneof![
        (-12.0..25.0).prop_map(exp2),
        (-1074.0..1024.0).prop_map(exp2),
        node.clone(),
        node.prop_map(|a| a.next_down().max(0.0)),
        prop::sample::select(vec![
            0.0,
            5e-324,
            f64::MIN_POSITIVE,
            f64::MAX,
            f64::INFINITY
        ]),
    ]
}

fn any_b() -> impl Strategy<Value = f64> {
    let node = (0..=grid::LAST_ROW).prop_map(grid::row_b);
    prop_oneof![
        1e-3..1.0,
        (-105.0..-1.0).prop_map(exp2),
        (-53.0..-1.0).prop_map(|e| 1.0 - exp2(e)),
        node.clone(),
        node.prop_map(f64::next_down),
    ]
}

fn check_bounds(g: &WeightFunction, a: f64, b: f64) -> Result<(), TestCaseError> {
    let level = g.level(a, b).unwrap();
    let cells = g.cell_sizes().map(|size| g.bounds(a, b, size));
    // By now the cell is in the cache, if it can be.
    let mut bounds: Vec<_> = cells.collect();
    let mut low = [f64::NAN];
    g.lower_each(&[(a, b)], &mut low);
    bounds.extend([
        g.bounds(a, b, 1),
        g.own_bounds(a, b),
        (g.lower(a, b), level),
        (low[0], level),
    ]);
    for (low, high) in bounds {
        prop_assert!(
            0.0 <= low && low <= level && level <= high,
            "{low:e} {level:e} {high:e}"
        );
    }
    Ok(())
}

/// The point (a, b) is beyond the limit on a only if its level is above the one asked for.
fn check_reach(g: &WeightFunction, a: f64, b: f64, lesser_b: f64) -> Result<(), TestCaseError> {
    let level = g.level(a, b).unwrap();
    let limit = g.a_limit(lesser_b, level);
    prop_assert!(a <= limit, "limit {limit:e} excludes level {level:e}");
    if limit < f64::INFINITY {
        prop_assert!(g.level(limit.next_up(), lesser_b).unwrap() > level);
    }
    Ok(())
}

proptest! {
    #![proptest_config(seeded(40_000))]

    #[test]
    fn bounds_enclose_the_level(g in basic(), a in any_a(), b in any_b()) {
        check_bounds(&g, a, b)?;
    }

    #[test]
    fn reach_excludes_no_contender(g in basic(), a in any_a(), b in any_b(), other in any_b()) {
        check_reach(&g, a, b, b.min(other))?;
    }

    #[test]
    fn levels_rise_in_both_arguments(
        g in basic(), a in any_a(), b in any_b(), step in (-50.0..0.0).prop_map(exp2),
    ) {
        let level = g.level(a, b).unwrap() * (1.0 + 1e-11) + 2e-323;
        prop_assert!(g.level(a * (1.0 - step), b).unwrap() <= level);
        prop_assert!(g.level(a, b * (1.0 - step)).unwrap() <= level);
    }
}

proptest! {
    #![proptest_config(seeded(600))]

    /// Each case asks for enough points near (a, b) that their square is fitted.
    #[test]
    fn tight_bounds_enclose_the_level(
        g in basic(),
        a in prop_oneof![any_a(), (-45.0..10.0).prop_map(exp2)],
        b in prop_oneof![any_b(), (-30.0..0.0).prop_map(exp2)],
    ) {
        for (a, b) in spread_below(a, b) {
            let (level, (low, high)) = (g.level(a, b).unwrap(), g.tight_bounds(a, b).unwrap());
            prop_assert!(low <= level && level <= high, "{low:e} {level:e} {high:e}");
            prop_assert!(high <= low * (1.0 + 1.001e-8));
        }
    }
}

proptest! {
    #![proptest_config(seeded(300))]

    #[test]
    fn quick_levels_are_the_levels_to_the_bit(
        g in basic(),
        a in prop_oneof![any_a(), (-8.0..3.0).prop_map(exp2)],
        b in prop_oneof![any_b(), (-8.0..0.0).prop_map(exp2)],
        len in 0..800_usize,
    ) {
        let points: Vec<_> = spread_below(a, b).take(len).collect();
        for (&(a, b), quick) in points.iter().zip(g.quick_levels(&points)) {
            prop_assert!(quick.is_none_or(|quick| g.level(a, b) == Ok(quick)), "{a:e} {b:e}");
        }
    }
}

#[test]
fn ordinary_winners_have_quick_levels() {
    for (a, b) in [(1e-9, 0.9), (1.0, 0.5), (3.0, 0.05)] {
        let points: Vec<_> = spread_below(a, b).collect();
        let mut levels = weight(LOG).quick_levels(&points);
        assert!(levels.all(|level| level > Some(0.0)), "{a} {b}");
    }
}

/// Points spread evenly over the octaves below a and b, by irrational rotations.
fn spread_below(a: f64, b: f64) -> impl Iterator<Item = (f64, f64)> {
    let shrink = |k: u32, step: f64| exp2(-(f64::from(k) * step).fract());
    (0..800).map(move |k| (a * shrink(k, 0.754_877_666), b * shrink(k, 0.569_840_291)))
}

#[test]
fn ordinary_points_are_interpolated_and_enclosed() {
    for g in [LOG, Spec::Power(0.75), Spec::SoftCap { tau: 1e-3 }].map(weight) {
        let (mut interpolated, mut asked) = (0, 0);
        for a in [0.01, 0.1, 0.6, 2.0, 500.0] {
            for b in [1e-7, 1e-3, 0.1, 0.5, 0.99] {
                let points = || spread_below(a, b);
                points().for_each(|(a, b)| drop(g.tight_bounds(a, b)));
                for (a, b) in points() {
                    let (low, high) = g.tight_bounds(a, b).unwrap();
                    assert!((low..=high).contains(&g.level(a, b).unwrap()));
                    interpolated += u32::from(low < high);
                    asked += 1;
                }
            }
        }
        assert!(
            10 * interpolated > 8 * asked,
            "{g}: {interpolated} of {asked}"
        );
    }
    assert!(weight(LOG).tight_bounds(-1.0, 0.5).is_err());
    assert!(weight(LOG).tight_bounds(1.0, 1.0).is_err());
}

fn combined() -> impl Strategy<Value = WeightFunction> {
    let (cap, root) = (Spec::SoftCap { tau: 1.0 }, Spec::Power(0.5));
    let functions = [
        Spec::Sum(vec![LOG, scaled(2.0, Spec::Distinct)]),
        Spec::Sum(vec![scaled(1e-3, Spec::Linear), cap.clone()]),
        scaled(1e9, Spec::Sum(vec![LOG, cap])),
        Spec::Sum(vec![root.clone(), scaled(1e3, Spec::SoftCap { tau: 1e-3 })]),
        composed(LOG, root),
    ];
    prop::sample::select(functions.map(weight).to_vec())
}

proptest! {
    #![proptest_config(seeded(1500))]

    #[test]
    fn the_guarantees_hold_for_combined_functions(
        g in combined(), a in any_a(), b in any_b(), other in any_b(),
    ) {
        check_bounds(&g, a, b)?;
        check_reach(&g, a, b, b.min(other))?;
    }
}

#[test]
fn bounds_and_reach_are_tight_at_every_scale() {
    let functions = [Spec::Linear, Spec::Power(0.5), Spec::Power(0.75), LOG];
    for g in functions.map(|function| weight(scaled(1e-3, function))) {
        for a in [3e-312, 7e-301, 1.3e-5, 0.17, 4.1e9, 5.3e299] {
            for b in [exp2(-40.0), exp2(-7.0), 0.5] {
                let level = g.level(a, b).unwrap();
                let (low, high) = g.bounds(a, b, 1);
                assert!(high < 1.35 * low, "{g} at {a:e}, {b:e}");
                assert!(g.a_limit(b, level) < 1.13 * a, "{g} at {a:e}, {b:e}");
            }
        }
    }
}

#[test]
fn reach_is_tight_where_the_shared_table_overflows() {
    let g = WeightFunction::soft_cap(1e20).unwrap();
    let limit = g.a_limit(0.25, 1e300);
    assert!((1e300..1.13e300).contains(&limit), "{limit:e}");
}

#[test]
fn reach_is_all_or_nothing_on_a_plateau() {
    let distinct = weight(Spec::Distinct);
    assert_eq!(distinct.a_limit(0.25, 0.2), 0.0);
    assert_eq!(distinct.a_limit(0.25, 0.3), f64::INFINITY);
    let cap = weight(Spec::SoftCap { tau: 3.0 });
    assert_eq!(cap.a_limit(0.25, 0.2), 0.0);
    assert_eq!(cap.a_limit(0.25, 0.3), 3.25);
}

#[test]
fn levels_do_not_depend_on_the_order_of_asking() {
    use crate::weight::power::Power;
    let points: Vec<f64> = (1..200).map(|k| f64::from(k) / 200.0).collect();
    let (first, second) = (Power::new(0.8), Power::new(0.8));
    let rising: Vec<f64> = points.iter().map(|&b| first.level(1.0, 2.0, b)).collect();
    let falling = points.iter().rev().map(|&b| second.level(1.0, 2.0, b));
    assert!(falling.eq(rising.into_iter().rev()));
}
